export { openDB, watchAll, withRelated } from 'synclane';
