import { validationError } from '../operations/explain-error';
import type { Validator } from '../operations/session';
import { getOwn } from '../values/kinds';

export const validator: Validator = {
  document(schema, document, { index, pending }) {
    const issues = [];
    for (const field of schema.fields.values()) {
      if (!field.required || field.identity || field.generated || pending?.includes(field.name)) continue;
      const value = getOwn(document, field.name);
      if (value === null || (value === undefined && !field.defval))
        issues.push({ path: [field.name], message: 'is required' });
    }
    if (issues.length > 0) throw validationError(schema, issues, { index });
    return document;
  },
  assignments: (_schema, assignments) => assignments,
};
