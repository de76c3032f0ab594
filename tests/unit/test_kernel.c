// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* The shipped BPF objects, through BPF_PROG_TEST_RUN, against the host's build of their source. */
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <sched.h>
#include <string.h>

#include "base/text.h"
#include "daemon/ring_record.h"
#include "loader/program.h"
#include "test.h"

#define LOOPBACK_IFINDEX 1

struct samples {
	size_t count;
	struct {
		struct sample sample;
		uint8_t section[MAX_FRAME];
	} items[MAX_SEQUENCES];
};

struct rig {
	struct maps maps;
	struct program *program;
	struct ring_buffer *ring;
	struct selection_sequence seqs[MAX_SEQUENCES];
	struct counters counters[MAX_SEQUENCES];
	struct samples kernel, host;
	size_t count;
};

/* Leaves out what only a hook or a capture knows. */
static bool keep(void *context, const struct sample *sample, const uint8_t *section)
{
	struct samples *samples = context;
	struct sample *copy = &samples->items[samples->count].sample;

	memset(&samples->items[samples->count], 0, sizeof(*samples->items));
	*copy = *sample;

	memcpy(samples->items[samples->count++].section, section, sample->section_length);
	copy->time_ns = copy->exportable = 0;
	for (size_t unused = copy->digest_count; unused < MAX_STAGES; unused++)
		copy->digests.values[unused] = 0;
	copy->fields.has &= ~HAS_MARK;
	copy->fields.mark = 0;
	return true;
}

static int keep_from_ring(void *context, void *data, size_t size __attribute__((unused)))
{
	static struct ring_sample read;

	ring_record_read(data, &read);
	keep(context, &read.sample, read.section);
	return 0;
}

static void rig_start(struct rig *rig, enum hook hook, struct plan_settings settings,
		      const char *const *texts)
{
	struct observation_point point = { .ifindex = LOOPBACK_IFINDEX,
					   .direction = DIRECTION_IN,
					   .hook = hook };
	struct iface_slots iface = { .ifindex = LOOPBACK_IFINDEX, .flags = IFACE_ETHERNET };
	struct composite_selector *composites[MAX_SEQUENCES];
	static struct plan plan;
	cpu_set_t first = {};

	/* The host's engine draws the random numbers of CPU 0. */
	CPU_SET(0, &first);
	if (sched_setaffinity(0, sizeof(first), &first))
		test_skip("this process may not run on CPU 0");
	memset(rig, 0, sizeof(*rig));
	rig->count = parse_composites(texts, composites);
	settings.seeded = true;
	CHECK(!maps_create(&rig->maps, &MAPS_CLOSED, MAX_SEQUENCES, 1 << 16));
	CHECK(!program_load(&rig->program, &rig->maps, &settings, &point, composites, rig->count));
	for (size_t i = 0; i < rig->count; i++) {
		rig->seqs[i] = (struct selection_sequence){
			.id = i + 1, .composite = composites[i], .point = point, .slot = (int)i
		};
		rig->counters[i] =
			(struct counters){ .sequence_id = i + 1, .ifindex = LOOPBACK_IFINDEX };
		iface.slots[i] = i;
		CHECK(!maps_reset_slot(&rig->maps, i, &rig->seqs[i]));
	}
	CHECK(!program_enable_iface(rig->program, &iface));
	rig->ring = ring_buffer__new(rig->maps.ring, keep_from_ring, &rig->kernel, NULL);
	plan_build(&plan, &settings, DIRECTION_IN, composites, rig->count);
	userspace_start(&plan, composites, NULL);
}

static void rig_compare(struct rig *rig, enum hook hook)
{
	uint8_t data[MAX_FRAME], after[MAX_FRAME];
	size_t length = random_frame(data);
	struct frame frame = {
		.data = data, .captured = length, .length = length, .has_ethernet = true
	};
	LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = data, .data_size_in = length,
		    .data_out = after, .data_size_out = sizeof(after));

	rig->kernel.count = rig->host.count = 0;
	CHECK(!bpf_prog_test_run_opts(rig->program->fd, &run));
	CHECK((int)run.retval == (hook == HOOK_TC ? -1 : XDP_PASS));
	CHECK(run.data_size_out == length && !memcmp(data, after, length));
	ring_buffer__consume(rig->ring);
	userspace_observe(&frame, rig->counters, keep, &rig->host);
	CHECK(rig->kernel.count == rig->host.count);
	CHECK(!memcmp(rig->kernel.items, rig->host.items,
		      rig->host.count * sizeof(*rig->host.items)));
}

static void check_agreement(struct plan_settings settings, const char *const *texts)
{
	static struct rig rig;

	for (enum hook hook = HOOK_TC; hook <= HOOK_XDP; hook++) {
		rig_start(&rig, hook, settings, texts);
		for (int i = 0; i < 3000; i++)
			rig_compare(&rig, hook);
		for (size_t i = 0; i < rig.count; i++) {
			struct selection_sequence *seq = &rig.seqs[i];

			maps_read_totals(&rig.maps, seq);
			CHECK(seq->totals.observed == 3000 && seq_selected(seq), "%s", texts[i]);
			CHECK(!memcmp(seq->totals.selected, rig.counters[i].selected,
				      sizeof(seq->totals.selected)));
			composite_put(seq->composite);
		}
		ring_buffer__free(rig.ring);
		program_free(rig.program);
		maps_close(&rig.maps);
	}
}

TEST(kernel_samplers_agree_with_the_host)
{
	check_agreement((struct plan_settings){ .section = SECTION_FRAME, .snaplen = MAX_SNAPLEN },
			(const char *[]){ "count 1/1", "count interval=3 space=4", "random 1/7",
					  "nofn 3/20", "random 1/2 | nofn 2/5 | count 1/2", NULL });
}

TEST(kernel_filters_agree_with_the_host)
{
	check_agreement((struct plan_settings){ .section = SECTION_IP,
						.snaplen = 64,
						.headers_only = true },
			(const char *[]){ "match proto=tcp dport=443", "hash bob 1/3 digest",
					  "hash ipsx 1/4", "hash crc 1/2 offset=7 size=64 digest",
					  "match src=192.0.2.0/31 or vlan!=7 flags=syn | count 1/2",
					  "match mpls=0-500000 | digest bob size=0",
					  "match dst=::/1 len=60-200", NULL });
}

/* Only the first stages of a plan are inlined, so each sequence comes first once. */
TEST(kernel_inlined_stages_agree_with_the_host)
{
	const char *texts[] = {
		"match proto=tcp dport=443 | count 1/3",
		"match port!=53,80 ipv=4 | random 1/2",
		"match host=192.0.2.1-192.0.2.2 or proto!=udp sport=0-9999 | nofn 1/2",
		"match dst!=2001:db8::/32 ttl=0-99 or udpDestinationPort=53",
		"hash bob 1/2 size=0",
		"hash bob 1/2 offset=3 size=13 init=9 digest",
		"hash bob range=9-99 outmask=ff size=12",
		"hash bob 1/2 offset=64 size=64",
		NULL
	};

	for (size_t turn = 0; turn < MAX_SEQUENCES; turn++) {
		const char *first = texts[0];

		check_agreement((struct plan_settings){ .section = SECTION_NONE }, texts);
		memmove(texts, texts + 1, (MAX_SEQUENCES - 1) * sizeof(*texts));
		texts[MAX_SEQUENCES - 1] = first;
	}
}

/* The last group keeps a sequence from selecting nothing at all. */
static void random_match(char *text, size_t size)
{
	static const char *const terms[][2] = {
		{ "proto", "tcp" },
		{ "proto", "udp,icmp" },
		{ "proto", "7-255" },
		{ "ipv", "4" },
		{ "ipv", "6" },
		{ "dport", "443" },
		{ "dport", "53,80-443" },
		{ "sport", "0-32767" },
		{ "port", "80,8080" },
		{ "src", "192.0.2.0/31" },
		{ "dst", "128.0.0.0/1,::/1" },
		{ "host", "192.0.2.3" },
		{ "src", "2001:db8::/32" },
		{ "sourceIPv4Address", "192.0.2.1" },
		{ "tcpDestinationPort", "80" },
		{ "ttl", "0-127" },
		{ "vlan", "0-2047" },
	};

	snprintf(text, size, "match");
	for (uint32_t left = 1 + test_random(5); left--;) {
		const char *const *term = terms[test_random(ARRAY_SIZE(terms))];

		text_append(text, size, " %s%s=%s%s", term[0], test_random(3) ? "" : "!", term[1],
			    left && test_random(3) ? "" : " or");
	}
	text_append(text, size, " sport=0-9999%s", test_random(2) ? "" : " | count 1/2");
}

/* Makes the sequence a plan of its own, so that its first two stages are inlined. */
static void check_alone(const char *text)
{
	check_agreement((struct plan_settings){ .section = SECTION_FRAME, .snaplen = 64 },
			(const char *[]){ text, NULL });
}

TEST(kernel_inlines_every_kind_of_stage)
{
	static const char *const texts[] = {
		"count 2/3 | hash crc 1/2 offset=1 size=15 digest",
		"hash ipsx 1/2 | size threshold=900",
		"filter \"tcp port 443 or len & 1 = 0\" | filter \"not ip[ip[1]] > 99\"",
		"random 1 | hold 1/3 flows=1024 timeout=1h",
		"time interval=1s space=0s | mask ipv4=0f:06-0f ipv6=f0:60 payload=0000ffff00:0000003500-0001bb0000",
		"digest bob ipv4=ff00ffff payload=00ffff | match flags=syn or icmp=0-127 or dscp=0-7",
		"match dot1qCustomerVlanId=0-2047 or mpls=0-500000 or smac!=02:00:00:00:00:01 | match dataLinkFrameSize=0-200",
		"match fragmentOffset=1-8191 or flowLabelIPv6=0-99999 or udpMessageLength=0-9999 | match ethertype=ipv6 or tcpWindowSize=0-9999",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		check_alone(texts[i]);
}

TEST(kernel_shares_the_state_of_a_long_sequence)
{
	check_alone(
		"count 9/10 | random 0.9 | nofn 9/10 | size threshold=300 | count 3/4 | random 0.9");
}

TEST(kernel_agrees_on_random_matches)
{
	for (int turn = 0; turn < 8; turn++) {
		const char *list[MAX_SEQUENCES + 1] = {};
		char texts[MAX_SEQUENCES][256];

		for (size_t i = 0; i < MAX_SEQUENCES; i++) {
			random_match(texts[i], sizeof(texts[i]));
			list[i] = texts[i];
		}
		check_agreement((struct plan_settings){ .section = SECTION_NONE }, list);
	}
}

TEST(kernel_masks_and_sizes_agree_with_the_host)
{
	check_agreement(
		(struct plan_settings){ .section = SECTION_MPLS, .snaplen = 32 },
		(const char *[]){
			"mask ipv4=0f_00_ff00:05000000-0600ff00 ipv6=000000000000ff:06,11",
			"mask payload=0000ffff_0000000000_ff:00350000000000_00-01bb0000000000_7f",
			"hash bob 1/2 ipv4=000000000000000000ff0000ffffffff payload=ffffffff digest",
			"hash crc 1/4 outmask=f0f0 ipv6=ffffffffffffffffffff digest",
			"size threshold=2000", "hold 1/3 flows=1024 timeout=1h", NULL });
}

/* Loads a plan for each hook, and checks that the verifier has needed under half of its limit. */
static void check_verifier_effort(const char *const *texts, struct plan_settings settings)
{
	static const enum hook hooks[] = { HOOK_TC, HOOK_XDP, HOOK_DROP };
	struct composite_selector *composites[MAX_SEQUENCES];
	size_t count = parse_composites(texts, composites);
	struct maps maps;

	CHECK(!maps_create(&maps, &MAPS_CLOSED, MAX_SEQUENCES, 1 << 16));
	for (size_t i = 0; i < ARRAY_SIZE(hooks); i++) {
		struct observation_point point = { .hook = hooks[i] };
		struct bpf_prog_info info = {};
		struct program *program;

		CHECK(!program_load(&program, &maps, &settings, &point, composites, count), "%s",
		      *texts);
		CHECK(!bpf_obj_get_info_by_fd(program->fd, &info, &(uint32_t){ sizeof(info) }));
		CHECK(info.verified_insns < 500000, "%u for %s", info.verified_insns, *texts);
		program_free(program);
	}
	while (count--)
		composite_put(composites[count]);
	maps_close(&maps);
}

TEST(kernel_verifies_hard_plans_with_room_to_spare)
{
	static const char every_kind[] =
		"hash crc 0.9 offset=64 size=64 digest | hash bob 0.9 ipv4=ff ipv6=ff payload=ff | hold 0.9 | "
		"size threshold=60 | match srcas=1 | mask payload=ff:0-f0 | nofn 9/10 | hash ipsx 0.9";
	struct plan_settings settings = { .snaplen = MAX_SNAPLEN, .live = true };
	char ports[1024] = "match port=1", hosts[4096] = "filter port 1";

	for (int host = 1; host <= 40; host++)
		text_append(hosts, sizeof(hosts), " or host 10.0.%d.1 or port %d", host, host);
	for (int port = 2; port <= 31; port++)
		text_append(ports, sizeof(ports), ",%d", port * 3);
	check_verifier_effort((const char *[]){ "match dport=9 | count 1/9", "random 1/2",
						"count 1/3", "nofn 1/4", "random 1/5", "count 1/6",
						"nofn 1/7", "random 1/8", NULL },
			      settings);
	check_verifier_effort((const char *[]){ ports, "hash crc 1/2 size=64", "count 1/2",
						"count 1/3", every_kind, "random 1/4", every_kind,
						"time interval=1s space=1s", NULL },
			      settings);
	check_verifier_effort(
		(const char *[]){ every_kind, "count 1/2", "count 1/3", "nofn 1/4", NULL },
		settings);
	settings.write_snaplen = MAX_WRITE_SNAPLEN;
	check_verifier_effort((const char *[]){ hosts, hosts, every_kind, hosts, NULL }, settings);
	check_verifier_effort(
		(const char *[]){ "--inner match dport=53 or ttl=1 | hash crc 1/2 size=64",
				  "--inner hold 1/9", NULL },
		settings);
	check_verifier_effort((const char *[]){ "--inner hash bob 1/2 size=64 | count 1/2",
						every_kind,
						"--inner match route=local | filter tcp", NULL },
			      settings);
	settings.ordered = settings.numbered = true;
	check_verifier_effort((const char *[]){ every_kind, every_kind, every_kind, every_kind,
						every_kind, every_kind, every_kind, every_kind,
						NULL },
			      settings);
}

TEST(kernel_takes_the_largest_configuration)
{
	static const char largest[] =
		"match proto=tcp,udp,icmp or ipv=6 | hash bob 0.9 size=64 digest | nofn 9/10 | "
		"hash crc 0.9 offset=64 size=64 digest | count 9/10 | random 0.9 | "
		"time interval=1s space=0s | hash ipsx 0.9";

	check_agreement(
		(struct plan_settings){ .section = SECTION_IP_PAYLOAD, .snaplen = MAX_SNAPLEN },
		(const char *[]){ largest, largest, largest, largest, largest, largest, largest,
				  largest, NULL });
}
