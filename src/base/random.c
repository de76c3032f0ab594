// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/random.h"

#include <stdlib.h>
#include <sys/random.h>

#include "base/log.h"

void random_fill(void *bytes, size_t size)
{
	for (size_t done = 0; done < size;) {
		ssize_t length = getrandom((char *)bytes + done, size - done, 0);

		if (length < 0 && errno != EINTR) {
			log_error("cannot get random numbers (%m); seccomp must allow getrandom()");
			exit(EXIT_FAILURE);
		}
		done += length > 0 ? length : 0;
	}
}

uint32_t random_below(uint32_t bound)
{
	uint32_t number;

	random_fill(&number, sizeof(number));
	return (uint64_t)number * bound >> 32;
}
