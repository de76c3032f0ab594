// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/ledger.h"

#include <bpf/bpf.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/log.h"
#include "kernel/store.h"

#define PIN "ledger"

static int create(const struct pins *pins)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_MMAPABLE);
	int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "psamp_ledger", sizeof(uint32_t),
				sizeof(struct ledger), 1, &options);
	int err = fd < 0 ? store_load_failed("the ledger", fd) : pins_put(pins, PIN, fd);

	if (err && fd >= 0)
		close(fd);
	return err ?: fd;
}

int ledger_open(struct ledger **ledger, const struct pins *pins)
{
	int fd = pins_get(pins, PIN);
	void *mapped;

	fd = fd < 0 ? create(pins) : fd;
	if (fd < 0)
		return fd;
	mapped = mmap(NULL, sizeof(**ledger), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	close(fd);
	if (mapped == MAP_FAILED)
		return fail(last_error(), "cannot map the ledger: %m");
	*ledger = mapped;
	return 0;
}

void ledger_close(struct ledger *ledger)
{
	if (ledger)
		munmap(ledger, sizeof(*ledger));
}

void ledger_enter(struct ledger *ledger, struct exporter *exporter, const __u64 *events)
{
	for_each(output, &exporter->outputs)
		books_add_events(&(*output)->books, ledger->entered, events);
	for (size_t i = 0; i < EVENT_KINDS; i++)
		ledger->entered[i] = MAX(ledger->entered[i], events[i]);
	ledger_publish(ledger, exporter);
}

void ledger_publish(struct ledger *ledger, const struct exporter *exporter)
{
	for (size_t i = 0; i < exporter->outputs.count; i++) {
		const struct output *output = exporter->outputs.items[i];
		struct ledger_entry *entry = &ledger->entries[i];

		snprintf(entry->url, sizeof(entry->url), "%s", output->name);
		snprintf(entry->problem, sizeof(entry->problem), "%s",
			 output->transport ? output->transport->problem : "");
		entry->open = output->transport ? transport_is_up(output->transport)
						: output->ops != NULL;
		entry->room = exporter_room(output, exporter->message_size);
		entry->books = output->books;
	}
	ledger->count = exporter->outputs.count;
	ledger->common_sets = exporter->common_sets;
}

void ledger_read(struct ledger *ledger, const struct pins *pins)
{
	int fd = pins_get(pins, PIN);

	*ledger = (struct ledger){};
	if (fd < 0)
		return;
	bpf_map_lookup_elem(fd, &(uint32_t){ 0 }, ledger);
	ledger->count = MIN(ledger->count, MAX_EXPORTS);
	close(fd);
}
