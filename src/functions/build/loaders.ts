// The functions that hold code for the others. A connection keeps what they give on globalThis, beside its version:
// a deploy changes the version in each function's body, and so reaches connections that are already open.
import { digest, dollarQuoted } from '../../sql/quote';
import type { Definition } from '../definition';
import { qualified, sqlText } from '../sql-text';
import { bundleRuntime } from './bundle';

const slot = (namespace: string, what: string) =>
  `(globalThis.pgx_js ??= {})[${JSON.stringify(`${what} ${namespace}`)}]`;

const found = (namespace: string, name: string) =>
  `globalThis.plv8.find_function(${JSON.stringify(qualified(namespace, name))})`;

/** An expression for what `slot` holds. `make` runs only if that is not of this version. */
function held(place: string, version: string, make: string): string {
  return `(${place}?.version === "${version}" ? ${place} : ${make})`;
}

function kept(place: string, version: string, make: string): string {
  return held(place, version, `(${place} = { version: "${version}", ...${make} })`);
}

function loader(namespace: string, name: string, body: string): Definition {
  const head = `${qualified(namespace, name)}() RETURNS void`;
  const create = `CREATE OR REPLACE FUNCTION ${head}\nLANGUAGE plv8 AS ${dollarQuoted(body)}`;
  return { kind: 'function', schema: namespace, name, argumentTypes: [], head, create, grants: ['public'] };
}

export class Loaders {
  private constructor(
    private readonly namespace: string,
    /** An expression for the runtime, which holds all of its code. */
    private readonly runtime: string,
  ) {}

  static async for(namespace: string): Promise<Loaders> {
    const code = await bundleRuntime();
    const make = `${code}.createRuntime(${JSON.stringify(namespace)})`;
    return new Loaders(namespace, kept(slot(namespace, 'runtime'), digest(code), make));
  }

  /** What every deploy installs, and hand-written functions use too. */
  support(preloadsBundle: boolean): Definition[] {
    const { namespace } = this;
    const create = `${sqlText('helpers', namespace)}\n${sqlText('module-index', namespace)}`;
    const preload = preloadsBundle ? `() => ${found(namespace, 'pgx_js_bundle')}()` : '';
    return [
      {
        kind: 'function',
        schema: namespace,
        name: 'pgx_js_text',
        argumentTypes: ['anyelement'],
        head: '',
        create,
        grants: ['public'],
      },
      loader(namespace, 'pgx_js_runtime', `return ${this.runtime};`),
      loader(namespace, 'pgx_js_start', `${found(namespace, 'pgx_js_runtime')}().start(${preload});`),
    ];
  }

  /** An expression that evaluates the bundle, and needs nothing that is in the database. */
  inline(prefix: string, bundle: string): string {
    return `${this.runtime}.load(${JSON.stringify(prefix)}, ${bundle})`;
  }

  /** The function that holds the bundle, and an expression that loads it once for each connection. */
  shared(prefix: string, bundle: string): { definition: Definition; expression: string } {
    const { namespace } = this;
    const place = slot(namespace, 'bundle');
    const make = `${found(namespace, 'pgx_js_runtime')}().load(${JSON.stringify(prefix)}, ${bundle})`;
    const version = digest(this.runtime + make);
    return {
      definition: loader(namespace, 'pgx_js_bundle', `return ${kept(place, version, make)};`),
      expression: held(place, version, `${found(namespace, 'pgx_js_bundle')}()`),
    };
  }
}
