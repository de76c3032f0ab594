// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp check: loading has validated the configuration, so what is left is to show it. */
#include <stdlib.h>

#include "base/log.h"
#include "commands/commands.h"
#include "selection/as_table.h"

int command_check(struct config *config, const struct invocation *invocation)
{
	struct as_table table = {};
	int err = config->as_table ? as_table_read(&table, config->as_table, NULL, NULL) : 0;
	char *text;

	free(table.items);
	if (err)
		return err;
	text = config_text(config, SCOPE_SELECTION | SCOPE_REPORT | SCOPE_EXPORT | SCOPE_PROCESS);
	config_warn(config, invocation->command);
	fputs(text, stdout);
	free(text);
	return log_flush_stdout();
}
