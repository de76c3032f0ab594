// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The stage grammar. What it accepts must read back from its own text, as a pinned instance does.
 */
#include <assert.h>

#include "fuzz.h"
#include "report/interpretation.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct composite_selector *first = NULL, *second = NULL;
	char *text = fuzz_text(data, size);
	struct record_builder builder;

	if (text && !composite_parse(text, NULL, &first)) {
		composite_parse(first->text, NULL, &second);
		assert(second && !strcmp(first->text, second->text) &&
		       first->chain.test_count == second->chain.test_count);
		for (size_t i = 0; i < first->chain.stage_count; i++)
			interpret_selector(&builder, &first->selectors[i], size);
	}
	composite_put(first);
	composite_put(second);
	free(text);
	return 0;
}
