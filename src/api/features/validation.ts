import { installRules } from '../../validation/rules/install';
import type { Feature } from '../feature';

export const validation: Feature = { boot: installRules };
