// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* A kubeconfig. The files that it names are only looked for, and not opened. */
#include <assert.h>

#include "fuzz.h"
#include "kubernetes/credentials.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct credentials credentials;
	int err;

	setenv("KUBECONFIG", fuzz_file(data, size), true);
	err = credentials_find(&credentials);
	assert(err || credentials.server);
	credentials_free(&credentials);
	return 0;
}
