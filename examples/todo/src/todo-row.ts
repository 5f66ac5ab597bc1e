import { db, sync, updateTodo, type Todo } from './data.js';
import { find, fromTemplate, type Row } from './dom.js';
import { attempt } from './problem.js';

export function todoRow({ id }: Todo): Row<Todo> {
  const element = fromTemplate('#todo-row');
  const done = find<HTMLInputElement>('.done', element);
  const title = find<HTMLInputElement>('.title', element);
  const remove = find('.delete', element);
  let shown: Todo | undefined;

  async function save(fields: Partial<Todo>): Promise<void> {
    if (!(await attempt(() => updateTodo(id, fields)))) done.checked = shown!.done;
  }

  done.onchange = () => save({ done: done.checked });
  title.onchange = () => {
    title.value = title.value.trim() || shown!.title;
    if (title.value !== shown!.title) void save({ title: title.value });
  };
  title.onkeydown = ({ key }) => {
    if (key === 'Escape') title.value = shown!.title;
  };
  remove.onclick = () => attempt(() => db.delete('todos', id));

  return {
    element,
    subscription: sync.pending$('todos', id).subscribe((pending) => {
      find('.pending', element).hidden = !pending;
    }),
    update(todo) {
      // `watchAll` gives an unchanged document as the same object.
      if (todo === shown) return;
      const typing = document.activeElement === title && title.value !== shown?.title;
      if (!typing) title.value = todo.title;
      if (todo.done !== shown?.done) done.checked = todo.done;
      done.ariaLabel = `Done: ${todo.title}`;
      remove.ariaLabel = `Delete: ${todo.title}`;
      shown = todo;
    },
  };
}
