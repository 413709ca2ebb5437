// Conditions for a schema's `allOf` that say when a field has an effect. They accept everything: the UI's forms read
// them, to leave out what does not apply.

/** `fields` have an effect only while `decider` has one of these values, or with `'set'` while it has any. */
export function onlyWhile(decider: string, values: readonly unknown[] | 'set', fields: readonly string[]) {
  return {
    if: { ...(values !== 'set' && { properties: { [decider]: { enum: values } } }), required: [decider] },
    // biome-ignore lint/suspicious/noThenProperty: it is a JSON Schema keyword
    then: { properties: Object.fromEntries(fields.map((name) => [name, true])) },
  };
}
