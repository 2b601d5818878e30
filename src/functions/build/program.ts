import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type TS from 'typescript';
import { PgxError } from '../../errors';
import { optionalPeer } from '../../optional-peer';
import { located } from './located';

export interface TypedSource {
  ts: typeof TS;
  checker: TS.TypeChecker;
  file: TS.SourceFile;
  /** The entry and what it imports, without packages. */
  ownFiles: TS.SourceFile[];
  fail(node: TS.Node, message: string): never;
}

/** Parsing TypeScript's own declarations is most of a build, and they never change. */
const standardLibrary = new Map<string, TS.SourceFile | undefined>();

function compilerOptions(ts: typeof TS, entry: string): TS.CompilerOptions {
  const path = ts.findConfigFile(dirname(entry), ts.sys.fileExists);
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
  // The project's `paths` count. Its strictness does not: without null checks no parameter would admit null.
  const project = path === undefined ? undefined : ts.getParsedCommandLineOfConfigFile(path, {}, host)?.options;
  return {
    ...project,
    strictNullChecks: true,
    noImplicitAny: true,
    allowJs: true,
    allowImportingTsExtensions: true,
    esModuleInterop: true,
    resolveJsonModule: true,
    jsx: ts.JsxEmit.Preserve,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    lib: ['lib.es2022.d.ts'],
    noLib: false,
    types: [],
    noEmit: true,
  };
}

function refuseAsync(source: TypedSource, node: TS.Node): void {
  const { ts } = source;
  if (node.kind === ts.SyntaxKind.AsyncKeyword && ts.isFunctionLike(node.parent)) {
    const name = ts.getNameOfDeclaration(node.parent)?.getText() ?? 'this function';
    source.fail(node, `${name} is async, and PostgreSQL cannot wait for a promise; make it synchronous`);
  }
  ts.forEachChild(node, (child) => refuseAsync(source, child));
}

/** Reads the entry and what it imports. Type errors are left to the project's own compiler. */
export function openSource(entry: string): TypedSource {
  const ts = optionalPeer('typescript');
  if (!existsSync(entry)) throw new PgxError('bad_option', `The file ${entry} does not exist`);
  const options = compilerOptions(ts, entry);
  const host = ts.createCompilerHost(options, true);
  const { getSourceFile } = host;
  const libraryFolder = dirname(host.getDefaultLibFileName(options));
  host.getSourceFile = (name, ...rest) => {
    if (dirname(name) !== libraryFolder) return getSourceFile(name, ...rest);
    if (!standardLibrary.has(name)) standardLibrary.set(name, getSourceFile(name, ...rest));
    return standardLibrary.get(name);
  };
  const program = ts.createProgram([entry], options, host);
  const file = program.getSourceFile(entry);
  if (!file) throw new PgxError('bad_option', `${entry} is not a TypeScript or JavaScript file`);
  const source: TypedSource = {
    ts,
    checker: program.getTypeChecker(),
    file,
    ownFiles: program
      .getSourceFiles()
      .filter((each) => !each.isDeclarationFile && !program.isSourceFileFromExternalLibrary(each)),
    fail(node, message) {
      const { line, character } = node.getSourceFile().getLineAndCharacterOfPosition(node.getStart());
      throw new PgxError('boot', located(node.getSourceFile().fileName, line + 1, character + 1, message));
    },
  };
  for (const each of source.ownFiles) refuseAsync(source, each);
  return source;
}
