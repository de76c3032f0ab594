// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The YAML configuration. What it accepts must read back from what `check` prints. */
#include <assert.h>

#include "config/load.h"
#include "config/warnings.h"
#include "config/yaml.h"
#include "fuzz.h"

#define SCOPES (SCOPE_SELECTION | SCOPE_REPORT | SCOPE_EXPORT | SCOPE_PROCESS)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct invocation invocation = { .command = COMMAND_CHECK };
	struct config first = {}, second = {};
	char *text = fuzz_text(data, size);

	strings_add(&invocation.arguments, "--config");
	strings_add(&invocation.arguments, fuzz_file(data, size));
	if (text && !config_load(&first, &invocation)) {
		char *printed = config_text(&first, SCOPES);
		int err = config_from_text(&second, printed);

		config_warn(&first, COMMAND_CHECK);
		assert(!err);
		free(printed);
	}
	config_free(&first);
	config_free(&second);
	invocation_free(&invocation);
	free(text);
	return 0;
}
