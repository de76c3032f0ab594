/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Binary files to read, which may be gzipped. */
#pragma once

#include <stdint.h>
#include <stdio.h>

typedef void idle_fn(void *context);

/*
 * The path "-" is stdin. A damaged gzip stream reads as an error with errno EBADMSG, and one that
 * ends early as ENODATA. A pipe's bytes are passed on as they come, and `idle`, which may be NULL,
 * is called before waiting for more.
 */
int input_open(const char *path, idle_fn *idle, void *context, FILE **file);
/* How many bytes all inputs together have taken from their files. */
uint64_t input_progress(void);
