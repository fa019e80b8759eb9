import { Marker } from '../../definition/markers.js';
import type { Draft } from '../graph/draft.js';

/** A value that this package works out, with more to go on than a user's closure has. */
export class Computed extends Marker {
  constructor(readonly compute: (draft: Draft) => unknown) {
    super();
  }
}

class RequiredRelation extends Marker {}

/** The filler of a required relation: an object further up the graph if one fits, else a new one. */
export const REQUIRED_RELATION: Marker = new RequiredRelation();
