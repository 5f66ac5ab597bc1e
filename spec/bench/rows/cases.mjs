/** A case for each subject. */
export const casesOf = (subjects, caseOf) =>
  Object.fromEntries(subjects.map((subject) => [subject, caseOf(subject)]));
