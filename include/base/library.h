/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Libraries that only one option needs are loaded when it is given. Linked, libcurl and
 * libmicrohttpd and their own thirty would double the start of every command, and the memory.
 */
#pragma once

#include <stddef.h>

/* With a list like X(open) X(close), these declare a table of functions and name its members. */
#define LIBRARY_POINTER(name) __typeof__(name) *name;
#define LIBRARY_NAME(name) #name,

/* Fills the table, for names that end with NULL. Logs why it fails. */
int library_load(const char *file, const char *package, const char *const *names, void *table);
