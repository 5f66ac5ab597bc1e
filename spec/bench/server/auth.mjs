/** `bench:mine` is a caller of the scope `bench` with the realm `mine`. */
export function authenticate(request) {
  const [scope, ...realms] = request.headers.get('x-scope').split(':');
  return realms.length ? { scope, realms } : scope;
}
