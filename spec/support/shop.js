/** A small shop with no definitions, for `seed --all`. */
import { EntitySchema } from '@mikro-orm/core';

const id = { type: 'integer', primary: true };
const text = { type: 'string' };
const unique = { type: 'string', unique: true };
const money = { type: 'decimal', precision: 10, scale: 2 };
const createdAt = { type: 'datetime', onCreate: () => new Date() };
const optional = type => ({ type, nullable: true });
const oneOf = (...items) => ({ enum: true, items });
const parent = (entity, options) => ({ kind: 'm:1', entity, ...options });
const table = (name, properties, options) => new EntitySchema({ name, properties: { id, ...properties }, ...options });

const Customer = table('Customer', {
  firstName: text,
  lastName: text,
  email: unique,
  phone: optional('string'),
  newsletter: { type: 'boolean', default: false },
  createdAt,
});
const Address = table('Address', {
  customer: parent(() => Customer),
  street: text,
  city: text,
  postalCode: text,
  countryCode: { type: 'string', length: 2 },
});
const Brand = table('Brand', { name: unique, website: optional('string') });
const Category = table('Category', { name: unique, parent: parent(() => Category, { nullable: true }) });
const Tag = table('Tag', { name: unique });
const Product = table('Product', {
  name: text,
  sku: unique,
  price: money,
  stock: { type: 'integer' },
  active: { type: 'boolean', default: true },
  brand: parent(() => Brand),
  category: parent(() => Category),
  tags: { kind: 'm:n', entity: () => Tag },
});
const Coupon = table('Coupon', { code: unique, percent: { type: 'integer' }, expiresAt: { type: 'datetime' } });
const Order = table('Order', {
  customer: parent(() => Customer),
  coupon: parent(() => Coupon, { nullable: true }),
  status: oneOf('pending', 'paid', 'shipped', 'cancelled'),
  createdAt,
  shippedAt: optional('datetime'),
});
const OrderItem = table(
  'OrderItem',
  { order: parent(() => Order), product: parent(() => Product), quantity: { type: 'integer' }, unitPrice: money },
  { uniques: [{ properties: ['order', 'product'] }] },
);
const Payment = table('Payment', {
  order: { kind: '1:1', entity: () => Order, owner: true },
  method: oneOf('card', 'paypal', 'transfer'),
  amount: money,
});
const Review = table(
  'Review',
  {
    customer: parent(() => Customer),
    product: parent(() => Product),
    rating: { type: 'integer' },
    comment: optional('text'),
  },
  { uniques: [{ properties: ['customer', 'product'] }] },
);

export const entities = [Address, Brand, Category, Coupon, Customer, Order, OrderItem, Payment, Product, Review, Tag];
