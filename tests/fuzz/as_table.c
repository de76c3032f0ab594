// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The AS table. Its spans must ascend, and cover each family from its first address. */
#include <assert.h>

#include "fuzz.h"
#include "selection/as_table.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct as_table table;

	as_table_read(&table, fuzz_file(data, size), NULL, NULL);
	for_each(span, &table) {
		if (span == table.items || span[-1].version != span->version)
			assert(!span->start[0] && !span->start[1] &&
			       span->version == (span == table.items ? 4U : 6U));
		else
			assert((COMPARE(span[-1].start[0], span->start[0])
					?: COMPARE(span[-1].start[1], span->start[1])) < 0);
	}
	free(table.items);
	return 0;
}
