import type { Written } from '../../schema/types.ts';
import { described, id } from './common.ts';

export const protoSchema = {
  type: 'object',
  properties: { ...described, content: { type: 'string', minLength: 1, maxLength: 1024 * 1024 } },
  required: ['content'],
  additionalProperties: false,
} as const;

const cost = { type: 'number', minimum: 0, default: 1 } as const;
const argumentNames = { type: 'array', items: { type: 'string', minLength: 1 } } as const;

export const costDecorationSchema = {
  type: 'object',
  properties: {
    ...described,
    service_id: id,
    field_path: {
      type: 'string',
      pattern: '^[A-Za-z_]\\w*(\\.[A-Za-z_]\\w*)*$',
      expected: 'GraphQL names joined by dots, such as Query.products',
    },
    add_value: cost,
    add_arguments: argumentNames,
    mul_value: cost,
    mul_arguments: argumentNames,
  },
  required: ['field_path'],
  additionalProperties: false,
} as const;

export type Proto = Written<typeof protoSchema>;
export type CostDecoration = Written<typeof costDecorationSchema>;
