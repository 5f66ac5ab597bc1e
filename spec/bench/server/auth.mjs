export const authenticate = (request) => request.headers.get('x-scope');
