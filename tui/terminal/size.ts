/** In columns and rows. */
export interface Size {
  readonly width: number;
  readonly height: number;
}
