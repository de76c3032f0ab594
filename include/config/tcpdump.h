/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Knows those of tcpdump's options that are not in the table of options. */
#pragma once

#include <stdbool.h>

/* psamp takes these letters and ignores them, because it always does what they ask for. */
#define TCPDUMP_IGNORED_LETTERS "lnNpU"

/* Returns what to use for a letter that tcpdump has and psamp has not, or NULL. */
const char *tcpdump_remedy(int letter);

/*
 * Refuses the value of -e if it shows that tcpdump's flag was meant. `value` is NULL if it is
 * missing. A bare word, which is otherwise a host, is refused on a command line with -i or -r.
 */
int tcpdump_check_export(const char *value, bool is_in_same_word, bool has_expression);
