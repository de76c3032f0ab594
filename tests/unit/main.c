// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* `unit` runs every test, `unit NAME...` those, and `unit --list` names them. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "selection/plan.h"
#include "test.h"

#define EXIT_SKIPPED 77

static struct {
	const char *name;
	void (*run)(void);
} tests[256];
static size_t test_count;

void test_register(const char *name, void (*run)(void))
{
	tests[test_count].name = name;
	tests[test_count++].run = run;
}

void test_fail(const char *file, int line, const char *condition, const char *format, ...)
{
	va_list list;

	va_start(list, format);
	vprintf(format, list);
	va_end(list);
	CU_assertImplementation(CU_FALSE, line, condition, file, "", CU_TRUE);
	abort();
}

void test_skip(const char *reason)
{
	printf("skipped: %s\n", reason);
	fflush(stdout);
	_exit(EXIT_SKIPPED);
}

const char *test_data(const char *name)
{
	static char path[4096];

	snprintf(path, sizeof(path), "%s/%s", getenv("PSAMP_TEST_DATA") ?: "../shared", name);
	if (access(path, R_OK))
		test_skip("the public test data is not there");
	return path;
}

uint32_t test_random(uint32_t below)
{
	static unsigned short state[3] = { 1, 2, 3 };

	return (uint32_t)((uint64_t)(uint32_t)jrand48(state) * below >> 32);
}

size_t parse_composites(const char *const *texts, struct composite_selector **composites)
{
	size_t count = 0;

	for (; texts[count]; count++)
		CHECK(!composite_parse(texts[count], NULL, &composites[count]), "%s", texts[count]);
	return count;
}

struct counters *start_sequence(const char *text, uint64_t seed)
{
	struct plan_settings settings = { .snaplen = 128, .seeded = true, .seed = seed };
	static struct counters counters;
	static struct plan plan;
	static struct composite_selector *composite;

	composite_put(composite);
	parse_composites((const char *[]){ text, NULL }, &composite);
	plan_build(&plan, &settings, DIRECTION_IN, &composite, 1);
	userspace_start(&plan, &composite, NULL);
	counters = (struct counters){ .sequence_id = 1 };
	return &counters;
}

static bool note(void *context, const struct sample *sample __attribute__((unused)),
		 const uint8_t *section __attribute__((unused)))
{
	return *(bool *)context = true;
}

bool selects(struct counters *counters, struct frame *frame)
{
	bool selected = false;

	userspace_observe(frame, counters, note, &selected);
	return selected;
}

int main(int argc, char **argv)
{
	bool list = argc == 2 && !strcmp(argv[1], "--list");
	CU_pSuite suite;
	bool failed;

	CU_initialize_registry();
	suite = CU_add_suite("psamp", NULL, NULL);
	for (size_t i = 0; i < test_count; i++) {
		bool wanted = argc == 1;

		for (int j = 1; j < argc; j++)
			wanted |= !strcmp(argv[j], tests[i].name);
		if (list)
			puts(tests[i].name);
		else if (wanted)
			CU_add_test(suite, tests[i].name, tests[i].run);
	}
	if (!list)
		CU_basic_run_tests();
	failed = !list && (CU_get_number_of_failures() || !CU_get_number_of_asserts());
	CU_cleanup_registry();
	return failed;
}
