/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Finds the API server, and what to show it. They come from the files in $KUBECONFIG if that is
 * set, from the service account in a pod, and otherwise from ~/.kube/config.
 */
#pragma once

#include <stdbool.h>

#include "base/memory.h"

/* It owns its strings. All but `server` may be NULL. */
struct credentials {
	char *server; /* a URL without a slash at its end */
	char *token;
	char *token_path, *ca_path, *certificate_path, *key_path;
	bool skips_verification;
	LIST(int) memory_files; /* What a kubeconfig holds itself is in these, to give it a path. */
};

/* The caller frees the credentials, even after a failure. */
int credentials_find(struct credentials *credentials);
void credentials_free(struct credentials *credentials);
