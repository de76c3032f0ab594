// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/summary_text.h"

#include <stdbool.h>

#include "base/table.h"

static json_int_t number_at(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

static void print_fraction(const json_t *sequence, const char *key, const char *word)
{
	double fraction = json_number_value(json_object_get(sequence, key));

	if (fraction > 0)
		printf("1/%.6g %s", 1 / fraction, word);
	else
		printf("%s %s", json_is_null(json_object_get(sequence, key)) ? "no fixed one" : "0",
		       word);
}

static void print_estimate(const json_t *sequence, const char *key)
{
	const json_t *estimate = json_object_get(sequence, key);

	if (json_is_null(estimate))
		printf("  %-9s unknown, as the exporter does not tell enough\n", key);
	else
		printf("  %-9s %lld (95%%: %lld to %lld)\n", key, number_at(estimate, "estimate"),
		       number_at(estimate, "low"), number_at(estimate, "high"));
}

static void print_talkers(const json_t *talkers)
{
	const char *keys[] = { "address", "packets", "bytes", NULL, NULL };

	for (size_t i = 0; i < json_array_size(talkers); i++)
		if (json_object_get(json_array_get(talkers, i), "name"))
			keys[3] = "name";
	table_print(talkers, keys);
}

static bool is_of_same_domain(const json_t *a, const json_t *b)
{
	return json_equal(json_object_get(a, "origin"), json_object_get(b, "origin")) &&
	       number_at(a, "domain") == number_at(b, "domain");
}

static void print_accuracy(const json_t *accuracy)
{
	const json_t *absolute = json_object_get(accuracy, "absolute_error"),
		     *relative = json_object_get(accuracy, "relative_error");

	printf("  accuracy  %s", json_string_value(json_object_get(accuracy, "element")));
	if (number_at(accuracy, "template"))
		printf(" in template %lld", number_at(accuracy, "template"));
	if (json_is_real(absolute))
		printf(" +-%.6g", json_real_value(absolute));
	if (json_is_real(relative))
		printf("%s +-%.6g%%", json_is_real(absolute) ? " or" : "",
		       100 * json_real_value(relative));
	putchar('\n');
}

static void print_sequence(const json_t *sequence, const json_t *accuracies)
{
	const char *point = json_string_value(json_object_get(sequence, "point"));
	bool counted = !json_is_null(json_object_get(sequence, "observed"));

	printf("%s: domain %lld, sequence %lld%s%s\n",
	       json_string_value(json_object_get(sequence, "origin")),
	       number_at(sequence, "domain"), number_at(sequence, "id"), point ? ", " : "",
	       point ?: "");
	printf("  stages    %s\n  fraction  ",
	       json_string_value(json_object_get(sequence, "stages")) ?: "not told");
	print_fraction(sequence, "configured_fraction", "configured");
	if (number_at(sequence, "observed")) {
		fputs(", ", stdout);
		print_fraction(sequence, "attained_fraction", "attained");
		printf(" (%lld of %lld)", number_at(sequence, "selected"),
		       number_at(sequence, "observed"));
	}
	printf("\n  reports   %lld received", number_at(sequence, "reports"));
	if (counted)
		printf(", %lld lost on the way", number_at(sequence, "lost"));
	putchar('\n');
	print_estimate(sequence, "packets");
	print_estimate(sequence, "bytes");
	if (number_at(sequence, "reports_without_size") &&
	    !json_is_null(json_object_get(sequence, "bytes")))
		printf("            without %lld reports that tell no size\n",
		       number_at(sequence, "reports_without_size"));
	for (size_t i = 0; i < json_array_size(accuracies); i++)
		if (is_of_same_domain(sequence, json_array_get(accuracies, i)))
			print_accuracy(json_array_get(accuracies, i));
	print_talkers(json_object_get(sequence, "top_talkers"));
}

void summary_print(const json_t *result)
{
	const json_t *sequences = json_object_get(result, "sequences");

	for (size_t i = 0; i < json_array_size(sequences); i++) {
		if (i)
			putchar('\n');
		print_sequence(json_array_get(sequences, i), json_object_get(result, "accuracy"));
	}
}
