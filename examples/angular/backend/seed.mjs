import { readFileSync } from 'node:fs';

const DAY = 86_400_000;
const checklist = JSON.parse(readFileSync(new URL('../src/app/checklist.json', import.meta.url), 'utf8'));

const SITES = [
  { id: 'dock', name: 'North Dock', town: 'Harwick' },
  { id: 'mill', name: 'Alder Mill', town: 'Stoneby' },
  { id: 'pumps', name: 'Pump Station 4', town: 'Eastfen' },
  { id: 'depot', name: 'Rail Depot', town: 'Marlow Cross' },
];
const TITLES = [
  'Quarterly walk-through',
  'Storm damage check',
  'Fire safety audit',
  'Insurance survey',
  'Handover',
];

/** Fills an empty database with each kind of inspection at each site, due every other day from today. */
export async function seed(documents) {
  if ((await documents.list('sites')).length > 0) return;
  const today = new Date().setUTCHours(0, 0, 0, 0);
  for (let i = 0; i < SITES.length * TITLES.length; i++) {
    await documents.put('inspections', {
      id: `inspection-${i + 1}`,
      siteId: SITES[i % SITES.length].id,
      title: TITLES[i % TITLES.length],
      due: new Date(today + 2 * i * DAY).toISOString(),
      visited: null,
      notes: '',
      checklist,
      photos: [],
    });
  }
  // Last, so that a start that was cut short is made up for.
  for (const site of SITES) await documents.put('sites', site);
}
