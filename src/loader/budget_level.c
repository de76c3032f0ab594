// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "loader/budget_level.h"

#include <bpf/bpf.h>
#include <string.h>

#include "base/log.h"
#include "instance.skel.h"

void budget_level_read(const struct maps *maps, struct selection_sequence *seq)
{
	const struct chain *chain = &seq->composite->chain;
	struct counters counters;

	if (composite_has_budget(seq->composite) && seq->slot != NO_SLOT &&
	    !maps_read_first_copy(maps, seq->slot, &counters) && counters.sequence_id == seq->id)
		seq->budget_level = counters.state[budget_sampler(chain->budget_position)].level;
}

int budget_level_write(struct level_writer *writer, const struct maps *maps,
		       struct selection_sequence *seq, uint8_t level)
{
	struct level_request request = {
		.sequence_id = seq->id,
		.slot = seq->slot,
		.cpu_count = libbpf_num_possible_cpus(),
		.sampler = budget_sampler(seq->composite->chain.budget_position),
		.level = level,
	};
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = &request, .data_size_in = sizeof(request));
	int err = writer->object ? 0 : maps_load_programs(maps, &writer->object);

	err = err
		      ?: bpf_prog_test_run_opts(bpf_program__fd(writer->object->progs.psamp_level),
						&run);
	if (err)
		return fail(err, "cannot keep '%s' within its budget: %s", seq->composite->name,
			    strerror(-err));
	seq->budget_level = level;
	return 0;
}

void level_writer_close(struct level_writer *writer)
{
	instance_bpf__destroy(writer->object);
	writer->object = NULL;
}
