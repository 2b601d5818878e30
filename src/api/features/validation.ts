import { resolveSchema } from '../../schema/resolve';
import { describeDocument } from '../../validation/describe/json-schema';
import { installRules } from '../../validation/rules/install';
import type { Feature } from '../feature';

export const validation: Feature = {
  calls: (_expose, { instance, roles }) => ({
    jsonSchema: (name: unknown) => describeDocument(resolveSchema(instance.model, name, 'read', roles), roles),
  }),
  boot: installRules,
};
