// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The command line, with a word on each line. The first byte chooses the command. */
#include "config/arguments.h"
#include "config/load.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = size ? fuzz_text(data + 1, size - 1) : NULL;
	struct invocation invocation = {};
	struct config config = {};

	if (!text)
		return 0;
	invocation.command = 1 << (*data % (__builtin_ctz(COMMAND_TOP) + 1));
	for (char *rest = text; rest;)
		strings_add(&invocation.arguments, strsep(&rest, "\n"));
	/* config_load() would open the file that --config names. */
	if (!arguments_read(&config, &invocation, true) && !config.path) {
		config_free(&config);
		config_load(&config, &invocation);
	}
	config_free(&config);
	invocation_free(&invocation);
	free(text);
	return 0;
}
