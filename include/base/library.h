/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Loads a shared library at run time, when the one option that needs it is given. Linking libcurl
 * and libmicrohttpd, with the thirty libraries that they depend on, would double the start-up time
 * and the memory use of every command.
 */
#pragma once

#include <stddef.h>

/*
 * Apply these to an X-macro list of functions, such as X(open) X(close). LIBRARY_POINTER declares
 * the members of a struct of function pointers, and LIBRARY_NAME lists their names in the same
 * order.
 */
#define LIBRARY_POINTER(name) __typeof__(name) *name;
#define LIBRARY_NAME(name) #name,

/*
 * Opens the library `file`, and fills `table` with the addresses of the functions in `names`, which
 * ends with NULL. If that fails, the error message tells the user to install `package`.
 */
int library_load(const char *file, const char *package, const char *const *names, void *table);
