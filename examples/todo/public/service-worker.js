// Keeps the page's files, so that it loads without a network. Its data needs no help: that is in IndexedDB.
const CACHE = 'synclane-todo';
const FILES = ['/', '/main.js', '/style.css', '/icon.svg'];

self.addEventListener('install', (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)));
  self.skipWaiting();
});

self.addEventListener('fetch', (event) => {
  const { pathname } = new URL(event.request.url);
  if (FILES.includes(pathname)) event.respondWith(networkFirst(event, pathname));
});

async function networkFirst(event, path) {
  const cache = await caches.open(CACHE);
  try {
    const response = await fetch(event.request);
    if (response.ok) event.waitUntil(cache.put(path, response.clone()));
    return response;
  } catch {
    return (await cache.match(path)) ?? Response.error();
  }
}
