/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* Tells a shell's completion what may follow an option, from the table of options. */
#pragma once

/*
 * Prints the kind of value that the option takes: `flag` for none, `files`, `directories`,
 * `interfaces`, `stages`, `list` for words joined by commas, `prefixes` or `words`. Each further
 * line is a candidate. `word` is the option as it stands on a command line, like -s or --select.
 */
void completion_print(const char *word);
