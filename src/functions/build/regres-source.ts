// Bundles a source that was written for Regres, and runs it once to learn what its decorators were given.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { runInNewContext } from 'node:vm';
import type { BuildOptions, Plugin } from 'esbuild';
import type TS from 'typescript';
import { PgxError } from '../../errors';
import { attempt } from '../../values/attempt';
import { VOLATILITIES } from '../options';
import type { TypedSource } from './program';

export interface Decorator {
  node: TS.Decorator;
  name: 'PGShape' | 'PGType';
  call: TS.CallExpression;
}

/** A decorator as it ran. */
export interface Decoration extends Decorator {
  /** The class that it is on, or in. */
  owner: { prototype: object };
  args: unknown[];
}

export interface Evaluated {
  exports: Record<string, unknown>;
  decorations: Decoration[];
}

const LOAD_TIMEOUT = 30_000;

export function findDecorators(source: TypedSource): Decorator[] {
  const { ts } = source;
  const found: Decorator[] = [];
  function visit(node: TS.Node): void {
    ts.forEachChild(node, visit);
    if (!ts.isDecorator(node) || !ts.isCallExpression(node.expression)) return;
    const name = /\bPG(Shape|Type)$/.exec(node.expression.expression.getText())?.[0] as Decorator['name'] | undefined;
    const { parent } = node;
    if (name === 'PGType' && !(ts.isClassLike(parent) && parent.name))
      source.fail(node, '@PGType belongs on a class that has a name');
    if (name === 'PGShape' && !(ts.isMethodDeclaration(parent) && ts.isIdentifier(parent.name)))
      source.fail(node, '@PGShape belongs on a method that has a plain name');
    if (name) found.push({ node, name, call: node.expression });
  }
  source.ownFiles.forEach(visit);
  return found;
}

/** Each decorator becomes a static block of its class, which does nothing in the database. */
function withoutDecorators(file: TS.SourceFile, decorators: readonly Decorator[]): string {
  const edits = decorators.flatMap(({ node, name, call }, position) => {
    if (node.getSourceFile() !== file) return [];
    const at = name === 'PGType' ? (node.parent as TS.ClassLikeDeclaration).members.pos : node.parent.getStart();
    const args = file.text.slice(call.arguments.pos, call.end - 1);
    return [
      { start: at, end: at, text: `static { pgx_scope.decorate?.(${position}, this, [${args}]); }` },
      { start: node.getStart(), end: node.end, text: '' },
    ];
  });
  return edits
    .sort((a, b) => b.end - a.end)
    .reduce((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), file.text);
}

/** Regres bundles with Browserify, whose stand-ins for Node's modules a project of Regres therefore has. */
function standIns(entry: string): Record<string, string | undefined> {
  const load = createRequire(entry);
  const all = attempt(() => load('browserify/lib/builtins') as Record<string, string>);
  return all ? { ...all, process: all._process } : { buffer: attempt(() => load.resolve('buffer/')) };
}

export function regresOptions({ file }: TypedSource, decorators: readonly Decorator[]): BuildOptions {
  const files = new Map(decorators.map(({ node }) => [resolve(node.getSourceFile().fileName), node.getSourceFile()]));
  const modules = standIns(resolve(file.fileName));
  const globals = [
    modules.buffer && "export { Buffer } from 'buffer';",
    modules.process && "export { default as process } from 'process';",
  ];
  const virtual: Record<string, string> = {
    decorators: 'module.exports = {};',
    globals: globals.filter(Boolean).join('\n'),
  };
  const plugin: Plugin = {
    name: 'regres',
    setup(build) {
      const decoratorsModule = { path: 'decorators', namespace: 'regres' };
      build.onResolve({ filter: /^regres(\/|$)/ }, () => decoratorsModule);
      // Regres's own examples reach its decorators by their path.
      build.onResolve({ filter: /^\..*\/src\/decorators(\.js)?$/ }, ({ path, resolveDir }) => {
        const folder = dirname(resolve(resolveDir, path));
        return !existsSync(folder) || existsSync(resolve(folder, 'decorator-store.js')) ? decoratorsModule : undefined;
      });
      build.onResolve({ filter: /^regres:globals$/ }, () => ({ path: 'globals', namespace: 'regres' }));
      build.onResolve({ filter: /^(node:)?\w+$/ }, ({ path }) => {
        const name = path.replace('node:', '');
        return name !== 'http' && Object.hasOwn(modules, name) && modules[name] ? { path: modules[name] } : undefined;
      });
      build.onLoad({ filter: /^/, namespace: 'regres' }, ({ path }) => ({ contents: virtual[path] }));
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/ }, ({ path }) => {
        const decorated = files.get(path);
        return decorated && { contents: withoutDecorators(decorated, decorators), loader: 'default' };
      });
    },
  };
  return {
    plugins: [plugin],
    // Browserify lets a file assign to require.
    banner: { js: '{ let { require } = pgx_scope;' },
    footer: { js: '}' },
    inject: ['regres:globals'],
    define: Object.fromEntries(VOLATILITIES.map((name) => [name.toUpperCase(), JSON.stringify(name.toUpperCase())])),
  };
}

/** `code` is the entry's bundle. */
export function runEntry({ file }: TypedSource, decorators: readonly Decorator[], code: string): Evaluated {
  const decorations: Decoration[] = [];
  const scope = {
    decorate: (position: number, owner: Decoration['owner'], args: unknown[]) =>
      decorations.push({ ...decorators[position]!, owner, args }),
    require: () => ({}),
  };
  try {
    const exports: unknown = runInNewContext(`(${code})(scope)`, { scope }, { timeout: LOAD_TIMEOUT });
    return { exports: Object(exports) as Evaluated['exports'], decorations };
  } catch (cause) {
    const { message = String(cause) } = Object(cause) as Partial<Error>;
    const why = `${file.fileName} is loaded once outside the database, to read its decorators, and threw: ${message}`;
    throw new PgxError('boot', why, { cause });
  }
}
