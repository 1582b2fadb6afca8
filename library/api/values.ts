/**
 * A C value. Integers, floats and enums are numbers, `long long` is a bigint, and `bool` and `__bit` are booleans.
 * A pointer is the number that it stores. `void` is undefined.
 */
export type CValue = number | bigint | boolean | undefined | CValue[] | { [member: string]: CValue };

/** As `CValue`. A string also suits an array of characters, a `Uint8Array` any array, and null a pointer. */
export type CInput = CValue | string | null | Uint8Array | readonly CInput[] | { readonly [member: string]: CInput };

/**
 * A string or a `Uint8Array` is copied to the stack, and passed by a pointer. `{ c: '&config' }` is the value of a C
 * expression, which suits pointers to the firmware's own data.
 */
export type CArgument = number | bigint | boolean | string | Uint8Array | null | { readonly c: string };
