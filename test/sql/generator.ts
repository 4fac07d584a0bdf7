const BINARY = {
  int4: (value) => Buffer.from(BigInt.asUintN(32, BigInt(value)).toString(16).padStart(8, '0'), 'hex'),
  int8: (value) => Buffer.from(BigInt.asUintN(64, BigInt(value)).toString(16).padStart(16, '0'), 'hex'),
};

/** Seeded statements for either engine, on the shop of twins.ts. Each has one right answer: no LIMIT without a total order. */
export class Generator {
  #state;
  #values;
  #style;
  #nextId = 1000;
  #engine;

  constructor(seed, engine) {
    this.#state = seed;
    this.#engine = engine;
  }

  /** How the engine at hand says a thing. */
  by(postgres, mysql) {
    return this.#engine === 'MySQL' ? mysql : postgres;
  }

  below(count) {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.#state / 2 ** 32) * count);
  }

  /** A choice that is a function is made only if it is picked. */
  pick(...choices) {
    const choice = choices[this.below(choices.length)];
    return typeof choice === 'function' ? choice() : choice;
  }

  some(most, make) {
    return Array.from({ length: 1 + this.below(most) }, make);
  }

  bind(value) {
    return `$${this.#values.push(value)}`;
  }

  integer(value) {
    if (this.#style === 'literal')
      return this.pick(`${value}`, `${value}`, `'${value}'`, this.by(`(${value})::int8`, `CAST(${value} AS SIGNED)`));
    if (this.#engine === 'MySQL') return this.bind(this.#style === 'text' ? `${value}` : value);
    if (this.#style === 'text') return this.bind(`${value}`) + this.pick('', '', '::int4');
    const type = this.pick('int4', 'int8');
    return `${this.bind(BINARY[type](value))}::${type}`;
  }

  text(value) {
    return this.#style === 'literal' ? `'${value.replaceAll("'", "''")}'` : this.bind(value);
  }

  user() {
    return this.integer(this.below(15) - 4);
  }

  keyCondition(key) {
    const array = () => `{${this.some(3, () => this.below(15) - 4)}}`;
    return this.pick(
      () => `${key} = ${this.user()}`,
      () => `${this.user()} = ${key}`,
      () => `${key} ${this.pick('IN', 'IN', 'NOT IN')} (${this.some(4, () => this.user())})`,
      ...this.by(
        [() => `${key} = ANY (${this.text(array())})`, () => `${key} = ANY (ARRAY[${array().slice(1, -1)}])`],
        [
          () => `${key} <=> ${this.user()}`,
          () => `(${key} = ${this.user()} ${this.pick('||', 'XOR', '&&', '=')} o.paid)`,
        ],
      ),
      () => `${key} ${this.pick('<', '<=', '>', '>=', '<>')} ${this.user()}`,
      () => `${key} BETWEEN ${this.user()} AND ${this.user()}`,
      // Whether MariaDB finds 3 equal to 2.5 depends on its plan.
      () =>
        `${key} = ${this.pick('2.0', this.by('2.5', "'2'"), '1e0', 'NULL', '1 + 1', '- -2', this.by('1.6::int', '5 DIV 2'), '99999999999999999999')}`,
    );
  }

  condition(depth = 2) {
    const nested = (operator) => () => `(${this.condition(depth - 1)} ${operator} ${this.condition(depth - 1)})`;
    if (depth > 0 && this.below(2))
      return this.pick(
        nested('AND'),
        nested('OR'),
        () => `NOT (${this.condition(0)})`,
        () => `${this.condition(0)} AND ${this.condition(0)}`,
      );
    return this.pick(
      () => this.keyCondition('o.user_id'),
      () => this.keyCondition('o.user_id'),
      () => `o.id < ${this.integer(this.below(70))}`,
      () => `o.note ${this.pick('=', '>')} ${this.text(this.pick('a', 'b', "it's"))}`,
      () => `(o.user_id, o.region) IN ((${this.below(9)}, 1), (${this.below(9)}, 2))`,
      () =>
        this.pick(
          'o.paid',
          'o.total IS NULL',
          ...this.by(['o.region IS DISTINCT FROM 1', "o.mood > 'sad'"], ['!(o.region <=> 1)', "o.mood <> 'sad'"]),
        ),
      () =>
        this.pick(
          `${this.pick('', 'NOT')} EXISTS (SELECT 1 FROM items x WHERE x.user_id = o.user_id AND x.order_id = o.id)`,
          `o.region IN (SELECT id FROM regions WHERE name > ${this.by('$$f$$', '"f"')})`,
          'o.id IN (SELECT order_id FROM reviews WHERE stars > 1)',
          'o.total > (SELECT avg(total) FROM orders)',
        ),
    );
  }

  from() {
    const join = () => this.pick('JOIN', 'JOIN', 'LEFT JOIN', 'RIGHT JOIN', this.by('FULL JOIN', 'CROSS JOIN'));
    const joined = this.pick(
      ['', []],
      ['', []],
      () => [`${join()} items i ON i.user_id = o.user_id AND i.order_id = o.id`, ['i.quantity', 'i.user_id']],
      () => [
        `${join()} items i ON i.user_id = o.user_id AND ${this.keyCondition(this.pick('i.user_id', 'o.user_id'))}`,
        ['i.id'],
      ],
      () => [`${join()} items i USING (user_id)`, ['user_id', 'i.quantity']],
      () => [`${join()} items i ON i.order_id = o.id`, ['i.quantity']],
      () => [`${join()} regions r ON r.id = o.region`, ['r.name', 'r.id']],
      () => [`${join()} reviews v ON v.id = o.user_id`, ['v.stars']],
      () => [`${join()} notes n ON n.id = o.region`, ['n.body']],
    );
    const where = this.below(4) ? ` WHERE ${this.condition()}` : '';
    const columns = [
      'o.user_id',
      'o.region',
      'o.total',
      'o.note',
      'o.placed',
      'o.paid',
      'o.mood',
      'o.tags',
      'o.id % 3',
    ];
    return { from: `FROM orders o ${joined[0]}${where}`, columns: [...columns, ...joined[1], ...joined[1]] };
  }

  /** Sorts by every output column in the end, so that rows that tie are equal. */
  order(outputs, others) {
    if (this.below(3) === 0) return '';
    const direction = () => this.pick('', '', ' DESC', ...this.by([' NULLS FIRST', ' DESC NULLS LAST'], [' ASC']));
    const keys = [
      ...(this.below(2) ? others : []),
      ...outputs.map((output, at) => this.pick(at + 1, `c${at}`, output)),
    ];
    const count = () => (this.#style === 'literal' ? this.below(12) : this.integer(this.below(12)));
    const cut = this.pick(
      '',
      () => ` LIMIT ${count()}`,
      () => ` LIMIT ${count()} OFFSET ${count()}`,
      () => this.by(` OFFSET `, ` LIMIT 2, `) + count(),
      this.by(' FETCH FIRST ROW ONLY', ' LIMIT 1'),
    );
    return ` ORDER BY ${keys.map((key) => key + direction()).join(', ')}${cut}`;
  }

  select(outputs, rest, others = [], distinct = '') {
    const order = this.order(outputs, distinct ? [] : others);
    const list = outputs.map((output, at) => `${output} ${this.pick('AS ', '')}c${at}`).join(', ');
    return { text: `SELECT ${distinct}${list} ${rest}${order}`, ordered: order !== '' };
  }

  rows() {
    const { from, columns } = this.from();
    const extra = () =>
      this.pick(
        'rank() OVER (ORDER BY o.total)',
        '(SELECT count(*) FROM items x WHERE x.user_id = o.user_id)',
        'upper(o.note)',
        `(o.note COLLATE ${this.by('"C"', 'utf8mb4_bin')})`,
      );
    const outputs = this.some(3, () => (this.below(8) ? this.pick(...columns) : extra()));
    return this.select(outputs, from, [this.pick(...columns)], this.pick('', '', 'DISTINCT '));
  }

  aggregate() {
    return this.pick(
      'count(*)',
      () => `count(${this.pick('', 'DISTINCT ')}${this.pick('o.note', 'o.region', 'o.user_id')})`,
      () =>
        `${this.pick('sum', 'avg', 'min', 'max')}(${this.pick('o.id', 'o.user_id', 'o.total', this.by('o.id / 8::float8', 'o.id * 0.125e0'))})`,
      () => `${this.pick('min', 'max')}(${this.pick('o.note', 'o.placed', 'o.mood', 'o.tags')})`,
      () =>
        this.by(`sum(o.id + $) FILTER (WHERE o.paid)`, `sum(if(o.paid, o.id + $, NULL))`)
          .replace('$', this.below(9))
          .concat(' - count(*)'),
      () =>
        this.pick(
          this.by('bool_or(o.paid)', 'bit_or(o.region)'),
          'avg(DISTINCT o.region)',
          this.by("avg(o.placed - '2024-01-01 00:00+00')", "avg(timestampdiff(HOUR, '2024-01-01', o.placed))"),
          'round(avg(o.total), 1)',
        ),
      () =>
        this.pick(
          ...this.by(
            ['stddev(o.total)', 'array_agg(o.id ORDER BY o.id)', 'percentile_disc(0.5) WITHIN GROUP (ORDER BY o.id)'],
            ['group_concat(DISTINCT o.id ORDER BY o.id)', 'count(DISTINCT o.region, o.paid)'],
          ),
        ),
    );
  }

  groups() {
    const { from, columns } = this.from();
    const keys = this.below(4) ? this.some(2, () => this.pick(...columns)) : [];
    const by = keys.map((key, at) => this.pick(key, at + 1, `c${at}`)).join(', ');
    const having = this.below(3) ? '' : ` HAVING count(*) > ${this.integer(this.below(5))}`;
    const grouping = by && ` GROUP BY ${this.below(12) ? by : this.by(`ROLLUP (${keys})`, keys)}`;
    return this.select([...keys, ...this.some(3, () => this.aggregate())], from + grouping + having, [
      this.aggregate(),
    ]);
  }

  nested() {
    const inner = () => `SELECT o.user_id AS k, o.region FROM orders o WHERE ${this.condition(1)}`;
    return {
      text: this.pick(
        () => `${inner()} ${this.pick('UNION', 'UNION ALL', 'EXCEPT', 'INTERSECT')} ${inner()}`,
        () => `WITH items AS (${inner()}) SELECT k, count(*) FROM items GROUP BY k`,
        () => `SELECT max(k), count(*) FROM (${inner()} ORDER BY 1 LIMIT 5) s`,
        () => `SELECT * FROM orders o WHERE ${this.condition()}`,
      ),
    };
  }

  insert() {
    const key = () =>
      this.pick(
        () => this.user(),
        () => this.user(),
        () => `${this.below(9)}.5`,
        () => `${this.below(5)} * 2`,
      );
    const isUpsert = this.below(3) === 0;
    const ids = this.some(5, (_, at) => (isUpsert ? 10 * at + this.below(10) : this.#nextId++));
    const rows = ids.map((id) => `(${id}, ${key()}, ${this.below(4)}, ${this.text(this.pick('a', 'B', "it's"))})`);
    const action = () =>
      this.pick('NOTHING', 'UPDATE SET note = excluded.note', 'UPDATE SET region = 1 WHERE orders.paid');
    const upsert = this.by(
      () => ` ON CONFLICT ${this.pick('(user_id, id)', 'ON CONSTRAINT orders_pkey')} DO ${action()}`,
      () =>
        ` ON DUPLICATE KEY UPDATE ${this.pick('id = id', 'note = VALUES(note)', 'region = if(orders.paid, 1, region)')}`,
    );
    const conflict = isUpsert ? upsert() : '';
    return {
      text: `INSERT INTO orders (id, user_id, region, note) VALUES ${rows}${conflict}${this.pick('', this.by(' RETURNING id, user_id', ''))}`,
      ordered: true,
    };
  }

  change() {
    const returning = this.pick('', this.by(' RETURNING o.*', ''));
    return {
      text: this.pick(
        () =>
          `UPDATE orders o SET total = ${this.integer(this.below(50))}, paid = NOT paid WHERE ${this.condition()}${returning}`,
        () => `DELETE ${this.by('', 'o ')}FROM orders o WHERE o.id > 60 AND (${this.condition()})${returning}`,
        () =>
          `UPDATE items i${this.by(' SET quantity = o.region FROM orders o', ', orders o SET i.quantity = o.region')} WHERE i.user_id = o.user_id AND i.order_id = o.id AND ${this.condition(0)}`,
        () =>
          `UPDATE regions SET name = ${this.text(this.pick('west', 'Far'))} WHERE id = ${this.integer(this.below(4))}`,
        () =>
          `INSERT ${this.by('', 'IGNORE ')}INTO reviews SELECT o.id, o.id, 3 FROM orders o WHERE o.id < 40 AND ${this.condition(0)}${this.by(' ON CONFLICT DO NOTHING', '')}`,
        () => `DELETE FROM reviews WHERE id > 20 AND ${this.keyCondition('id - 20')}`,
      ),
    };
  }

  statement() {
    this.#values = [];
    this.#style = this.pick('literal', 'text', 'binary');
    const kind = this.pick('rows', 'rows', 'rows', 'groups', 'groups', 'groups', 'nested', 'insert', 'change');
    const made = { ordered: false, ...this[kind](), values: this.#values };
    if (this.#engine !== 'MySQL') return made;
    const values = [...made.text.matchAll(/\$(\d+)/g)].map(([, number]) => made.values[number - 1]);
    return { ...made, text: made.text.replace(/\$\d+/g, '?'), values };
  }
}
