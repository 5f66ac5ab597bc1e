/** The objects that a device's tabs have read once, and save again and again. A form ends with its connection. */
export function createForms() {
  const byConnection = new Map<number, Map<string, any>>();

  return {
    of(connection: number) {
      if (!byConnection.has(connection)) byConnection.set(connection, new Map());
      return byConnection.get(connection)!;
    },

    /** For a document that must have no conflict: one tab's write would be one for the forms of the others. */
    closeInOtherTabs(connection: number, document: string) {
      for (const [other, forms] of byConnection) if (other !== connection) forms.delete(document);
    },
  };
}
