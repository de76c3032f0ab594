// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/*
 * The answers of the Kubernetes API server. Each watch gets the input as a list, and then as
 * events. The event loop never runs, so no request is made.
 */
#include <assert.h>
#include <sys/param.h>

#include "base/clock.h"
#include "fuzz.h"
#include "kubernetes/cluster.h"
#include "kubernetes/pods.h"

static const char kubeconfig[] = "current-context: a\n"
				 "contexts: [{name: a, context: {cluster: a}}]\n"
				 "clusters: [{name: a, cluster: {server: 'https://192.0.2.1'}}]\n";

static void answer(struct list_watch *watch, const char *text, size_t size)
{
	size_t part = size % 97 + 1;

	for (int is_watching = 0; is_watching < 2; is_watching++) {
		watch->is_watching = is_watching;
		watch->splitter.level = !is_watching;
		for (size_t at = 0; at < size; at += part)
			if (!json_splitter_add(&watch->splitter, text + at, MIN(part, size - at)))
				break;
		json_splitter_reset(&watch->splitter);
		watch->listed(watch->context);
		watch->listing++;
	}
}

static void ignore_change(void *context __attribute__((unused)))
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct cluster cluster;
	static struct pods pods;
	const struct holder *holder;
	char label[HOLDER_LABEL_SIZE];
	struct ip_address address;

	if (!pods.changed) {
		setenv("KUBECONFIG", fuzz_file((const uint8_t *)kubeconfig, strlen(kubeconfig)),
		       true);
		if (cluster_open(&cluster, false) || pods_open(&pods, ignore_change, NULL))
			abort();
	}
	answer(&pods.watch, (const char *)data, size);
	for (size_t i = 0; i < HOLDER_KINDS; i++)
		answer(&cluster.kinds[i].watch, (const char *)data, size);

	ip_address_parse(&address, "10.0.0.1");
	holder = address_names_find(&cluster.names, address.words, false, clock_wall());
	assert(!holder || !strchr(holder_label(holder, label), '\033'));

	/* An empty list leaves no pod. */
	answer(&pods.watch, "", 0);
	assert(!pods.all.count);
	address_names_free(&cluster.names);
	address_names_init(&cluster.names);
	return 0;
}
