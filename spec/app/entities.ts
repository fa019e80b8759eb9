import 'reflect-metadata';
import { Collection, type Ref, type Rel } from '@mikro-orm/core';
import {
  BeforeCreate,
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';

export enum Role {
  Member = 'member',
  Admin = 'admin',
}

@Embeddable()
export class Address {
  @Property() street!: string;
  @Property() city!: string;
}

@Entity()
export class Account {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Enum({ items: ['free', 'pro'] }) plan: 'free' | 'pro' = 'free';
  @Embedded(() => Address, { nullable: true }) address?: Address | null;
  @OneToMany(() => User, user => user.account) users = new Collection<User>(this);
}

@Entity()
export class User {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ unique: true }) email!: string;
  @Property() handle!: string;
  @Enum(() => Role) role: Role = Role.Member;
  @Property({ type: 'datetime', nullable: true }) suspendedAt?: Date | null;
  @Property({ type: 'json', nullable: true }) settings?: Record<string, unknown> | null;
  @Property({ onCreate: () => new Date() }) createdAt!: Date;
  @ManyToOne(() => Account) account!: Account;
  @OneToOne(() => Profile, profile => profile.user, { nullable: true }) profile?: Rel<Profile> | null;
  @OneToMany(() => Post, post => post.author) posts = new Collection<Post>(this);
  @ManyToMany(() => Team, team => team.members) teams = new Collection<Team>(this);
}

@Entity()
export class Profile {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) bio!: string;
  @OneToOne(() => User, user => user.profile, { owner: true }) user!: User;
}

@Entity()
export class Tag {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) name!: string;
  @ManyToMany(() => Post, post => post.tags) posts = new Collection<Post>(this);
}

@Entity()
export class Post {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property() slug!: string;
  @Property({ type: 'text' }) body!: string;
  @Property() position!: number;
  @Enum({ items: ['draft', 'published', 'archived'] }) status!: 'draft' | 'published' | 'archived';
  @Property({ type: 'datetime', nullable: true }) publishedAt?: Date | null;
  @ManyToOne(() => User) author!: User;
  @OneToMany(() => Comment, comment => comment.post) comments = new Collection<Comment>(this);
  @ManyToMany(() => Tag, tag => tag.posts, { owner: true }) tags = new Collection<Tag>(this);
}

@Entity()
export class Comment {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) text!: string;
  @Property({ type: 'integer', nullable: true }) wordCount?: number | null;
  @ManyToOne(() => Post, { ref: true }) post!: Ref<Post>;
  @ManyToOne(() => User, { nullable: true }) author?: Rel<User> | null;
  @ManyToOne(() => Comment, { nullable: true }) parent?: Rel<Comment> | null;
  @OneToMany(() => Comment, comment => comment.parent) replies = new Collection<Comment>(this);

  @BeforeCreate()
  countWords() {
    this.wordCount = this.text.split(' ').length;
  }
}

@Entity()
export class Team {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @ManyToMany({ entity: () => User, inversedBy: 'teams', pivotEntity: () => Membership }) members =
    new Collection<User>(this);
  @OneToMany(() => Server, server => server.team) servers = new Collection<Server>(this);
}

@Entity()
export class Membership {
  @ManyToOne(() => Team, { primary: true }) team!: Team;
  @ManyToOne(() => User, { primary: true }) user!: User;
  @Enum(() => Role) role!: Role;
}

@Entity()
export class Server {
  @PrimaryKey() id!: number;
  @Property() hostname!: string;
  @Enum({ items: ['online', 'offline'] }) state!: 'online' | 'offline';
  @ManyToOne(() => Team) team!: Team;
  @OneToMany(() => Site, site => site.server) sites = new Collection<Site>(this);
}

@Entity()
export class Site {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) url!: string;
  @ManyToOne(() => Server) server!: Server;
}

export const entities = [Address, Account, User, Profile, Tag, Post, Comment, Team, Membership, Server, Site];
