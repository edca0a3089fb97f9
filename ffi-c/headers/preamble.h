/* tillhook's C ABI. Generated from ffi-c/src by `make generate`: do not edit.
 *
 * Errors     A function returns TILLHOOK_OK or an error's number. NULL in place of an argument
 *            (unless its comment allows it) is TILLHOOK_MISUSE, and a panic is TILLHOOK_PANIC.
 *            Outputs are written only on success. `error` is written only on failure, and may be
 *            NULL if you want only the number.
 * Ownership  A handle that comes back through `out` or `error` is yours. Pass it once to its own
 *            _free function, for which NULL is harmless. No handle depends on another. tillhook
 *            keeps no pointer that you pass in, but for an adapter's two functions.
 * Text       Data is a pointer and a length; NULL is allowed with a length of 0. Names and JSON
 *            options are NUL-terminated. A tillhook_bytes that you get is valid until its handle
 *            is freed or changed. A `const char *` that you get is valid for good.
 * Threads    A function that takes a const handle may run on it in many threads at once. One that
 *            changes or frees a handle needs it to itself. Any thread may free a handle.
 * Callbacks  A function of yours runs on the calling thread, and must return: no exception and no
 *            longjmp. What it is given is valid until then.
 * Growth     Kinds, actions and error numbers are open sets: expect ones that you do not know.
 */
