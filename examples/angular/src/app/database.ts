import type { DBSchema } from 'synclane';
import type { SynclaneConfig } from 'synclane/angular';

export interface Todo {
  id: string;
  title: string;
  done: boolean;
  createdAt: number;
}

export interface Schema extends DBSchema {
  todos: { key: string; value: Todo; indexes: { createdAt: number } };
}

export const database: SynclaneConfig<Schema> = {
  name: 'angular-todos',
  version: 1,
  upgrade(db) {
    db.createObjectStore('todos', { keyPath: 'id' }).createIndex('createdAt', 'createdAt');
  },
};
