// The modules that `pgx functions add` stored.
import { engine } from './engine';

/** What the function pgx_js_module_index gives. It is replaced with the table, so open connections notice without a query. */
export type ModuleIndex = [name: string, version: string, autoload: boolean][];

export function moduleLoader(namespace: string, builtIn: Readonly<Record<string, unknown>>) {
  const loaded = new Map<string, { version: string; module: { exports: unknown } }>();
  const schema = () => engine.plv8.quote_ident(namespace);

  function index(): ModuleIndex {
    try {
      return engine.plv8.find_function<() => ModuleIndex>(`${schema()}.pgx_js_module_index`)();
    } catch {
      // A script may run where nothing has been deployed.
      return [];
    }
  }

  function require(name: string): unknown {
    if (Object.hasOwn(builtIn, name)) return builtIn[name];
    const version = index().find(([stored]) => stored === name)?.[1];
    const held = loaded.get(name);
    if (held && held.version === version) return held.module.exports;
    const query = `SELECT source FROM ${schema()}.pgx_js_modules WHERE name = $1`;
    const [row] = version ? engine.plv8.execute<{ source: string }[]>(query, [name]) : [];
    if (!version || !row)
      throw new Error(`No module is named ${JSON.stringify(name)}; store it with pgx functions add`);
    const module = { exports: {} };
    // Noted first, so that two modules may require each other.
    loaded.set(name, { version, module });
    try {
      new Function('module', 'exports', 'require', row.source).call(module.exports, module, module.exports, require);
    } catch (error) {
      loaded.delete(name);
      throw error;
    }
    return module.exports;
  }

  return { require, autoloaded: () => index().flatMap(([name, , autoload]) => (autoload ? [name] : [])) };
}
