import { randomUUID } from 'node:crypto';
import { Collection, defineEntity, DeferMode, EntitySchema, ref, ScalarReference } from '@mikro-orm/core';
import { expect } from 'chai';
import { associate, Factory } from 'mikro-factory';
import { database, insertedTables, rowCounts, sqlOf, version } from '../support/database.js';
import { fails, rejection } from '../support/helpers.js';
import { entity, expectEveryStrategy, id, stored, toMany, toOne, withSchema } from '../support/schemas.js';

const name = { type: 'string' };
const keyed = (className, properties, options = {}) => new EntitySchema({ name: className, properties, ...options });

describe('a class that declares no fields', () => {
  it('has its later changes flushed, and serializes as a loaded one does', () => {
    class Bare {}
    return withSchema([entity('Bare', { name }, { class: Bare })], async () => {
      const made = await Factory.create(Bare, { name: 'before' });
      made.name = 'after';
      await Factory.em.flush();
      expect((await stored(made)).toJSON())
        .to.eql({ id: made.id, name: 'after' })
        .and.eql(made.toJSON());
    });
  });
});

describe('a column default', () => {
  it('is on a built instance, and gives way to null', () => {
    const Order = entity('Order', { status: { ...name, default: 'pending', nullable: true } });
    return withSchema([Order], async () => {
      expect([Factory.build(Order).status, Factory.build(Order, { status: null }).status]).to.eql(['pending', null]);
    });
  });
});

describe('a missing table', () => {
  it('is explained with what prepares a schema', () => {
    const Order = entity('Order');
    return withSchema([Order], async orm => {
      await orm.em.getConnection().execute(`drop table ${orm.em.getPlatform().quoteIdentifier('order')}`);
      await fails(Factory.create(Order), 'SAVE_FAILED', 'Create the schema first', 'allowReset');
    });
  });
});

describe('keys', () => {
  const kinds = {
    'an integer': [id, key => expect(key).to.be.a('number')],
    'a bigint': [{ type: 'bigint', primary: true }, key => expect(key).to.be.a('bigint')],
    'a UUID': [{ type: 'uuid', primary: true }, key => expect(key).to.match(/^[\da-f-]{36}$/)],
    'a short string': [{ type: 'string', length: 3, primary: true }, key => expect(key).to.have.lengthOf(3)],
    'set by onCreate': [
      { type: 'uuid', primary: true, onCreate: () => randomUUID() },
      key => expect(key).to.have.lengthOf(36),
    ],
    ...(database === 'postgresql' && {
      'set by the database': [
        { type: 'uuid', primary: true, defaultRaw: 'gen_random_uuid()' },
        key => expect(key).to.have.lengthOf(36),
      ],
    }),
  };
  for (const [title, [key, check]] of Object.entries(kinds)) {
    it(`may be ${title}`, () => {
      const Parent = keyed('Parent', { key });
      const Child = entity('Child', { parent: toOne(() => Parent), others: { kind: 'm:n', entity: () => Parent } });
      return withSchema([Parent, Child], async () => {
        const { parent } = await expectEveryStrategy(Factory.of(Child).with(1, 'others'), {
          parent: 2,
          child: 1,
          child_others: 1,
        });
        [parent.key, Factory.stub(Parent).key, (await Factory.insert(Child)).parent].forEach(check);
        expect((await Factory.create(Child, { parent: parent.key })).parent).to.equal(parent);
      });
    });
  }

  it('may be set by onCreate on the inverse side of a one-to-one relation', () => {
    const Car = keyed('Car', {
      key: kinds['set by onCreate'][0],
      engine: { kind: '1:1', entity: () => Engine, mappedBy: 'car' },
    });
    const Engine = entity('Engine', { car: { kind: '1:1', entity: () => Car, owner: true, inversedBy: 'engine' } });
    return withSchema([Car, Engine], () => expectEveryStrategy(Engine, { car: 1, engine: 1 }));
  });

  it('may come from an initializer, which closures can read', () => {
    class Device {
      id = randomUUID();
    }
    const Log = entity('Log', { name, device: toOne(() => Device) });
    return withSchema([keyed('Device', { id: { type: 'uuid', primary: true } }, { class: Device }), Log], async () => {
      const log = await expectEveryStrategy(Factory.of(Log).fill({ name: self => self.device.id }), {
        device: 1,
        log: 1,
      });
      expect(log.name).to.equal(log.device.id);
    });
  });

  it('may be composite', () => {
    const Car = keyed('Car', { model: { type: 'string', primary: true }, year: { type: 'integer', primary: true } });
    const Driver = entity('Driver', { car: toOne(() => Car), liked: { kind: 'm:n', entity: () => Car } });
    return withSchema([Car, Driver], async () => {
      const { car } = await expectEveryStrategy(Factory.of(Driver).with(1, 'liked'), {
        car: 2,
        driver: 1,
        driver_liked: 1,
      });
      expect((await Factory.create(Driver, { car: [car.model, car.year] })).car).to.equal(car);
      expect(Factory.stub(Car).year).to.be.greaterThan(1000);
    });
  });

  it('may be a foreign key, with a grandchild', () => {
    const Root = entity('Root');
    const Detail = keyed('Detail', {
      root: { kind: '1:1', entity: () => Root, owner: true, primary: true },
      notes: toMany(() => Note, 'detail'),
    });
    const Note = keyed('Note', {
      detail: toOne(() => Detail, { primary: true }),
      line: { type: 'integer', primary: true },
    });
    const Mark = entity('Mark', { note: toOne(() => Note) });
    return withSchema([Root, Detail, Note, Mark], async () => {
      await expectEveryStrategy(Factory.of(Detail).with(2, 'notes'), { root: 1, detail: 1, note: 2 });
      const mark = await expectEveryStrategy(Mark, { root: 1, detail: 1, note: 1, mark: 1 });
      expect((await stored(mark)).note.detail.root.id).to.equal(mark.note.detail.root.id);
    });
  });
});

describe('relations and properties', () => {
  it('may be declared with defineEntity', () => {
    const Maker = defineEntity({ name: 'Maker', properties: p => ({ id: p.integer().primary(), name: p.string() }) });
    const Tool = defineEntity({
      name: 'Tool',
      properties: p => ({ id: p.integer().primary(), maker: () => p.manyToOne(Maker).ref() }),
    });
    return withSchema([Maker, Tool], async () =>
      expect((await expectEveryStrategy(Tool, { maker: 1, tool: 1 })).maker.$.name).to.be.a('string'),
    );
  });

  it('may map to the key', () => {
    const Shop = entity('Shop', { orders: toMany(() => Purchase, 'shop') });
    const Purchase = entity('Purchase', { shop: toOne(() => Shop, { mapToPk: true }) });
    return withSchema([Shop, Purchase], async orm => {
      const { shop } = await expectEveryStrategy(Purchase, { shop: 1, purchase: 1 });
      await expectEveryStrategy(Factory.of(Shop).with(2, 'orders'), { shop: 1, purchase: 2 });
      expect((await Factory.create(Purchase, { shop })).shop)
        .to.equal(shop)
        .and.be.a('number');
      expect(Factory.stub(Purchase).shop).to.be.greaterThan(1000);
      expect(insertedTables(await sqlOf(orm, () => Factory.createList(Purchase, 20)))).to.eql(['purchase', 'shop']);
    });
  });

  for (const persisted of ['relation', 'key']) {
    it(`may have a twin for the foreign key, where the ${persisted} is persisted`, () => {
      const Firm = entity('Firm');
      const Job = entity('Job', {
        firm: toOne(() => Firm, { persist: persisted === 'relation' }),
        firmId: { type: 'integer', persist: persisted === 'key' },
      });
      return withSchema([Firm, Job], async orm => {
        const job = await expectEveryStrategy(Job, { firm: 1, job: 1 });
        expect(job.firmId)
          .to.equal(job.firm.id)
          .and.equal((await stored(job)).firmId);
        const { firm: firms } = await rowCounts(orm);
        expect((await Factory.create(Job, { firmId: job.firmId })).firm).to.equal(job.firm);
        expect(await rowCounts(orm)).to.include({ firm: firms });
      });
    });
  }

  it('may be lazy scalar references, formulas or versions, behind a default filter', () => {
    const Doc = entity(
      'Doc',
      {
        body: { type: 'text', lazy: true, ref: true },
        twice: { type: 'integer', formula: 'id * 2' },
        version: { type: 'integer', version: true },
        deletedAt: { type: 'datetime', nullable: true },
      },
      { filters: { alive: { name: 'alive', cond: { deletedAt: null }, default: true } } },
    );
    return withSchema([Doc], async () => {
      const doc = await expectEveryStrategy(Factory.of(Doc).fill({ body: 'text', deletedAt: new Date(0) }), { doc: 1 });
      expect(doc.body).to.be.instanceOf(ScalarReference);
      expect([doc.body.unwrap(), doc.version, Factory.stub(Doc).version, (await Factory.reload(doc)).twice]).to.eql([
        'text',
        1,
        1,
        doc.id * 2,
      ]);
      await Factory.repository(Doc).assert.count(5);
    });
  });

  it('are refused on a virtual entity', () => {
    const Report = keyed('Report', { total: { type: 'integer' } }, { expression: 'select 1 as total' });
    return withSchema([Report, entity('Other')], () =>
      fails(Factory.create(Report), 'INVALID_INPUT', 'virtual entity'),
    );
  });

  if (database === 'postgresql') {
    it('may be native enums and arrays, in a second schema', () => {
      const Region = entity(
        'Region',
        {
          mood: { enum: true, items: ["it's", 'fine'], nativeEnumName: 'mood' },
          ranks: { type: 'integer[]', columnType: 'integer[]' },
          ip: { type: 'string', columnType: 'inet' },
        },
        { schema: 'geo' },
      );
      const Office = entity('Office', { region: toOne(() => Region) });
      return withSchema([Region, Office], async () =>
        expect((await expectEveryStrategy(Office, { region: 1, office: 1 })).region.mood).to.equal("it's"),
      );
    });
  }
});

describe('inheritance', () => {
  class Animal {}
  class Cat extends Animal {}
  class Dog extends Animal {}
  const family = options => [
    new EntitySchema({ class: Animal, abstract: true, properties: { id, name }, ...options }),
    new EntitySchema({ class: Cat, extends: Animal, properties: { lives: { type: 'integer' } } }),
    new EntitySchema({ class: Dog, extends: Animal, properties: { breed: name } }),
  ];

  it('in a single table gives an abstract target a concrete class', () => {
    const Home = entity('Home', { pet: toOne(() => Animal) });
    return withSchema([...family({ discriminatorColumn: 'kind' }), Home], async () => {
      expect((await expectEveryStrategy(Home, { home: 1, animal: 1 })).pet).to.be.instanceOf(Cat);
      const dog = await expectEveryStrategy(Dog, { animal: 1 });
      expect(dog).not.to.have.property('lives');
      await Factory.repository(Dog).assert.count(5);
      expect((await Factory.create(Home, { pet: associate(Dog) })).pet).to.be.instanceOf(Dog);
    });
  });

  if (version >= 7) {
    it('with a table per type writes each table', () => {
      class Vehicle {}
      class Truck extends Vehicle {}
      const Garage = entity('Garage', { vehicle: toOne(() => Vehicle) });
      const schemas = [
        new EntitySchema({ class: Vehicle, abstract: true, inheritance: 'tpt', properties: { id, name } }),
        new EntitySchema({ class: Truck, extends: Vehicle, properties: { axles: { type: 'integer' } } }),
      ];
      return withSchema([...schemas, Garage], async () => {
        const { vehicle } = await expectEveryStrategy(Garage, { garage: 1, vehicle: 1, truck: 1 });
        expect(await stored(vehicle))
          .to.be.instanceOf(Truck)
          .and.include({ name: vehicle.name, axles: vehicle.axles });
      });
    });

    it('is not needed for a polymorphic relation', () => {
      const Photo = entity('Photo', { likes: toMany(() => Like, 'subject') });
      const Video = entity('Video', { likes: toMany(() => Like, 'subject') });
      const Like = entity('Like', { subject: toOne(() => [Photo, Video]) });
      return withSchema([Photo, Video, Like], async () => {
        await expectEveryStrategy(Like, { like: 1, photo: 1 });
        const like = await expectEveryStrategy(Factory.of(Like).fill({ subject: associate(Video) }), {
          like: 1,
          video: 1,
        });
        await expectEveryStrategy(Factory.of(Video).with(2, 'likes'), { like: 2, video: 1 });
        expect([(await stored(like)).subject.constructor.name, like.subject.likes[0]]).to.eql(['Video', like]);
      });
    });
  }
});

describe('an embeddable', () => {
  const embeddable = (type, properties, options = {}) =>
    new EntitySchema({ class: type, embeddable: true, properties, ...options });
  const embedded = (target, options = {}) => ({ kind: 'embedded', entity: target, ...options });

  it('merges overrides with its initializer and the definition, and reloads whole', () => {
    class Name {
      constructor(first, last) {
        Object.assign(this, { first, last });
      }
    }
    class Citizen {
      name = new Name('Jo', 'Doe');
    }
    const schemas = [
      embeddable(Name, { first: name, last: name, title: name }),
      entity('Citizen', { name: embedded(() => Name) }, { class: Citizen }),
    ];
    return withSchema(schemas, async () => {
      const titled = Factory.of(Citizen).fill({ name: () => ({ title: 'Dr' }) });
      const citizen = await expectEveryStrategy(titled.fill({ name: { first: 'Ada' } }), { citizen: 1 });
      for (const each of [citizen, await stored(citizen)])
        expect(each.name).to.be.instanceOf(Name).and.include({ first: 'Ada', last: 'Doe', title: 'Dr' });
      await Factory.repository(Citizen).assert.count(5, { name: { first: 'Ada', last: 'Doe', title: 'Dr' } });
      await fails(() => Factory.build(Citizen, { name: { frist: 'x' } }), 'UNKNOWN_ATTRIBUTE', 'citizen > name');
    });
  });

  it('may be nested, in an array and polymorphic, while JSON is replaced', () => {
    class Point {}
    class Place {}
    class Pay {}
    class Card extends Pay {}
    class Cash extends Pay {}
    const schemas = [
      embeddable(Point, { lat: { type: 'integer' } }),
      embeddable(Place, { city: name, point: embedded(() => Point) }),
      embeddable(Pay, { kind: { type: 'string' } }, { abstract: true, discriminatorColumn: 'kind' }),
      embeddable(Card, { digits: name }, { extends: Pay, discriminatorValue: 'card' }),
      embeddable(Cash, { change: { type: 'integer' } }, { extends: Pay, discriminatorValue: 'cash' }),
    ];
    const Trip = entity('Trip', {
      from: embedded(() => Place),
      stops: embedded(() => Place, { array: true }),
      pay: embedded(() => [Card, Cash], { object: true }),
      data: { type: 'json' },
    });
    return withSchema([...schemas, Trip], async () => {
      expect((await expectEveryStrategy(Trip, { trip: 1 })).pay).to.be.instanceOf(Card);
      const builder = Factory.of(Trip)
        .fill({ data: { a: 1 } })
        .fromJson('{ "stops": [{ "point": { "lat": "5" } }], "pay": { "kind": "cash" }, "data": { "b": 2 } }');
      await expectEveryStrategy(builder, { trip: 1 });
      for (const trip of (await Factory.orm.em.fork().findAll(Trip, { orderBy: { id: 'asc' } })).slice(5)) {
        expect([trip.stops[0].point.constructor, trip.stops[0].point.lat, trip.pay.constructor, trip.data]).to.eql([
          Point,
          5,
          Cash,
          { b: 2 },
        ]);
      }
    });
  });
});

describe('a constructor', () => {
  it('may take parent entities, and then a built child still is not saved', () => {
    class Blog {
      entries = new Collection(this);
    }
    class Entry {
      constructor(blog, title) {
        this.blog = ref(blog);
        this.title = title.toUpperCase();
        this.slug = `/${title.length}`;
        blog.entries.add(this);
      }
    }
    const schemas = [
      entity('Blog', { entries: toMany(() => Entry, 'blog') }, { class: Blog }),
      entity('Entry', { blog: toOne(() => Blog, { ref: true }), title: name, slug: name }, { class: Entry }),
    ];
    return withSchema(schemas, async orm => {
      const blog = await expectEveryStrategy(Factory.of(Blog).with(1, 'entries', { title: 'abc' }), {
        blog: 1,
        entry: 1,
      });
      expect(blog.entries[0]).to.include({ title: 'ABC', slug: '/3' });
      const before = await rowCounts(orm);
      Factory.build(Entry, { blog });
      await Factory.em.flush();
      expect([await rowCounts(orm), blog.entries.length]).to.eql([before, 1]);
      await Factory.create(Entry, { blog });
      expect([await sqlOf(orm, () => Factory.em.flush()), blog.entries.length]).to.eql([[], 2]);
    });
  });

  it('may take a props object', () => {
    class Till {
      constructor(props) {
        this.storeId = props.storeId;
        this.label = `till of ${props.storeId.toFixed()}`;
      }
    }
    return withSchema([entity('Till', { storeId: { type: 'integer' }, label: name }, { class: Till })], async () => {
      const made = [
        Factory.build(Till, { storeId: 4 }),
        await expectEveryStrategy(Factory.of(Till).fill({ storeId: 4 }), { till: 1 }),
      ];
      for (const till of made) expect(till).to.include({ storeId: 4, label: 'till of 4' });
    });
  });

  it('may leave private fields behind accessors', () => {
    class Login {
      #pin;
      get pin() {
        return this.#pin;
      }
      set pin(value) {
        this.#pin = value.trim();
      }
      get email() {
        return this._email;
      }
      set email(value) {
        this._email = value.toLowerCase();
      }
      get code() {
        return this._code;
      }
    }
    const properties = {
      pin: { ...name, accessor: true },
      _email: { ...name, accessor: 'email' },
      _code: { ...name, accessor: 'code' },
    };
    return withSchema([entity('Login', properties, { class: Login, forceConstructor: true })], async () => {
      const login = await expectEveryStrategy(Factory.of(Login).fill({ pin: ' 1 ', email: 'A@B', code: 'c' }), {
        login: 1,
      });
      const read = await stored(login);
      expect([read.pin, read.email, read.code]).to.eql(['1', 'a@b', 'c']);
      expect(
        Factory.of(Login)
          .instantiateWith({ force: ['email'] })
          .build({ email: 'A@B' }).email,
      ).to.equal('A@B');
    });
  });
});

describe('required relations in a circle', () => {
  const circle = (options, key = id) => {
    const Unit = keyed('Unit', { id: key, boss: toOne(() => Staff, options) });
    const Staff = keyed('Staff', { id: key, unit: toOne(() => Unit) });
    return [Unit, Staff];
  };

  it('are a CYCLE where the database cannot accept them, though they can be built', () => {
    const [Unit, Staff] = circle({});
    return withSchema([Unit, Staff], async () => {
      const unit = Factory.build(Unit);
      expect(unit.boss.unit).to.equal(unit);
      for (const strategy of ['create', 'insert'])
        await fails(Factory[strategy](Unit), 'CYCLE', 'Unit.boss > Staff.unit', 'nullable');
    });
  });

  it('are closed by an update where one is nullable', () => {
    const [Unit, Staff] = circle({ nullable: true });
    return withSchema([Unit, Staff], async () => {
      await expectEveryStrategy(Factory.of(Unit).with('boss'), { unit: 1, staff: 1 });
      await Factory.repository(Unit).assert.count(5, { boss: { $ne: null } });
    });
  });

  it('may be one row that refers to itself, or a chain that ends in one', () => {
    const Folder = entity('Folder', { parent: toOne(() => Folder) });
    return withSchema([Folder], async () => {
      const folder = await expectEveryStrategy(Folder, { folder: 1 });
      expect((await stored(folder)).parent.id).to.equal(folder.id);
      await expectEveryStrategy(Factory.of(Folder).with('parent.parent'), { folder: 3 });
    });
  });

  if (database !== 'mariadb') {
    for (const key of [id, { type: 'uuid', primary: true }]) {
      it(`are saved where a constraint is deferred, with ${key.type} keys`, () => {
        const [Unit, Staff] = circle({ deferMode: DeferMode.INITIALLY_DEFERRED }, key);
        return withSchema([Unit, Staff], async () => {
          for (const start of [Unit, Staff]) await expectEveryStrategy(start, { unit: 1, staff: 1 });
        });
      });
    }

    it('fail at the commit of the application inside an isolated test, as outside', () => {
      const [Unit, Staff] = circle({ deferMode: DeferMode.INITIALLY_DEFERRED });
      return withSchema([Unit, Staff], async orm => {
        await Factory.beginTest('deferred');
        let reached = false;
        const dangling = orm.em.fork().transactional(em => em.insert(Unit, { boss: 999 }).then(() => (reached = true)));
        expect([(await rejection(dangling)).message.toLowerCase().includes('foreign key'), reached]).to.eql([
          true,
          true,
        ]);
        await rejection(orm.em.fork().insert(Unit, { boss: 999 }));
        await Factory.createList(Unit, 2);
        await Factory.create(Staff);
        expect(await rowCounts(orm)).to.eql({ unit: 3, staff: 3 });
      });
    });
  }
});
