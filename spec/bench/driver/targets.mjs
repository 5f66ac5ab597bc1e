// A target is { text, needs, judge }: `judge` gets the medians of the cases in `needs`, in that order.

const ratio = (text, needs, holds) => ({
  text,
  needs,
  judge: (a, b) => ({ holds: holds(a / b), actual: `${(a / b).toFixed(2)}×` }),
});

export const atMost = (factor, peer, own = 'synclane') =>
  ratio(`at most ${factor}× ${peer}`, [own, peer], (times) => times <= factor);

export const atLeast = (factor, peer, own = 'synclane') =>
  ratio(`at least ${factor}× ${peer}`, [own, peer], (times) => times >= factor);

export const fasterThan = (peer, own = 'synclane') =>
  ratio(`less than ${peer}`, [own, peer], (times) => times < 1);

export const timesFaster = (factor, peer, own = 'synclane') =>
  ratio(`${factor}× as fast as ${peer}`, [peer, own], (times) => times >= factor);

export const within = (limit, unit, own = 'synclane') => ({
  text: `${own} at most ${limit} ${unit}`,
  needs: [own],
  judge: (value) => ({ holds: value <= limit }),
});

export const reaches = (goal, unit, own = 'synclane') => ({
  text: `${own} at least ${goal} ${unit}`,
  needs: [own],
  judge: (value) => ({ holds: value >= goal }),
});
