const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { typecheck } = require('./support/typecheck');

const ROOT = join(__dirname, '..');
const pages = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');

// What a page's code may take for granted.
const GIVEN = `
  declare const pgx: typeof import('pgx').default, db: import('pgx').Db, pg: typeof import('pg'), schemas: any;
  declare const conn: string, hash: string, req: any, res: any, app: any;`;

test('the code in the docs type-checks against the package', () => {
  const files = { 'given.d.mts': `export {}; declare global { ${GIVEN.replaceAll('declare ', '')} }` };
  for (const page of pages) {
    for (const { 1: code, index } of textOf(page).matchAll(/^```(?:js|ts)\n([^]*?)^```/gm)) {
      const line = textOf(page).slice(0, index).split('\n').length;
      // An untyped require would let any call through.
      const typed = code
        .replace(/require\('pgx'\)/g, "(await import('pgx')).default")
        .replace(/require\('(pgx\/\w+|zod)'\)/g, "(await import('$1'))");
      files[`${page.replace(/\W/g, '-')}-${line}.mts`] = `${typed}\nexport {};`;
    }
  }
  expect(Object.keys(files).length).toBeGreaterThan(20);
  expect(typecheck(files, { noImplicitAny: false, useUnknownInCatchVariables: false }).errors).toEqual([]);
});

test('every link leads to a file, and to a heading in it', () => {
  const anchors = (file) =>
    [...readFileSync(file, 'utf8').matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const file = path ? join(ROOT, dirname(page), path) : join(ROOT, page);
      return existsSync(file) && (!anchor || anchors(file).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README lists every page', () => {
  expect(pages.slice(1).filter((page) => !textOf('README.md').includes(`(${page})`))).toEqual([]);
});
