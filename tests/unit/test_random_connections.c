/* Seeded runs of opens, closes, timeouts and lost sessions, with the threads out of step. */
#include "rt/engine.h"
#include "scanner.h"

enum {
	SEEDS = 12,
	MOVES = 1000,
	SEATS = 16,
	HOSTS = 3,
	IO_LIMIT = 6,
	EXPLICIT_LIMIT = 2,
};

/* The place of one of the scanners' connections, open or not. */
struct seat {
	struct opened opened;
	unsigned host;
	bool is_fed;
};

struct game {
	struct device_rig *rig;
	struct dice dice;
	struct session *sessions[HOSTS];
	struct seat seats[SEATS];
	unsigned granted, refused;
};

static struct forward_open roll_request(struct dice *dice)
{
	if (!roll_below(dice, 6))
		return explicit_request();

	enum point_type type = roll_below(dice, POINT_TYPES);
	struct forward_open open =
		io_request(type, roll_below(dice, 3) ? TYPE_MULTICAST : TYPE_UNICAST);

	if (type == POINT_OWNER && roll_below(dice, 2))
		open.path = hex(SECOND_OWNER_PATH);
	if (type == POINT_INPUT_ONLY && !roll_below(dice, 3))
		open.path = hex("2004 2C98 2C65");
	if (!roll_below(dice, 8))
		open.trigger = TRIGGER_CHANGE_OF_STATE;
	return open;
}

static struct session *session_of(struct game *game, unsigned host)
{
	struct session **session = &game->sessions[host];

	if (*session && (*session)->ending) {
		session_close(game->rig->device, *session);
		*session = NULL;
	}
	if (!*session)
		*session = rig_register(game->rig, HMI + host);
	return *session;
}

static void open_or_close(struct game *game, struct seat *seat)
{
	struct device_rig *rig = game->rig;

	if (is_open(rig, &seat->opened)) {
		rig_ask(rig, session_of(game, seat->host),
			forward_close_message(seat->opened.asked.triad));
		assert_false(is_open(rig, &seat->opened));
		return;
	}
	seat->host = roll_below(&game->dice, HOSTS);
	seat->opened = scanner_try(rig, session_of(game, seat->host), roll_request(&game->dice));
	seat->is_fed = seat->opened.result.status == CIP_OK;
	assert_int_equal(is_open(rig, &seat->opened), seat->is_fed);
	game->granted += seat->is_fed;
	game->refused += !seat->is_fed;
}

static void feed(struct game *game)
{
	FOR_EACH(seat, game->seats) {
		if (!seat->is_fed || !is_open(game->rig, &seat->opened))
			continue;
		if (seat->opened.asked.transport_class == 1)
			scanner_feed(game->rig, &seat->opened);
		else if (!seat->opened.session->ending)
			answer_of(scanner_send_connected(game->rig, &seat->opened, 1,
							 hex("0101 2001")));
	}
}

/* After every request, the counts and the rules must agree with the connections. */
static void check_books(struct device *device)
{
	const struct connections *connections = &device->connections;
	unsigned users[IO_LIMIT][POINT_TYPES] = { { 0 } }, by_type[POINT_TYPES] = { 0 };
	unsigned io = 0, explicit = 0, slots = 0;
	const struct connection *connection, *other;
	uint64_t rate = 0;

	LIST_FOREACH(connection, &connections->live, in_state) {
		const struct point_config *point = connection->point;
		bool has_sponsor = false;

		if (!point) {
			explicit ++;
			assert_true(connection->session && connection->session->in_use);
			continue;
		}
		io++;
		by_type[point->type]++;
		users[connection->stream - connections->streams.all][point->type]++;
		rate += SECONDS / RPI;
		LIST_FOREACH(other, &connections->live, in_state) {
			if (!other->point)
				continue;
			has_sponsor |= other->point->type != POINT_LISTEN_ONLY &&
				       other->point->input == point->input;
			if (other != connection && point->type == POINT_OWNER)
				assert_int_not_equal(other->point->output, point->output);
		}
		assert_true(has_sponsor);
	}
	for (unsigned i = 0; i < IO_LIMIT; i++) {
		assert_memory_equal(connections->streams.all[i].users, users[i], sizeof(users[i]));
		rate += (users[i][0] || users[i][1] || users[i][2]) * SECONDS / RPI;
	}
	for (unsigned i = 0; i < IO_LIMIT + EXPLICIT_LIMIT; i++)
		slots += connections->all[i].is_open;
	assert_int_equal(connections->io.open, io);
	assert_int_equal(connections->explicit.open, explicit);
	assert_int_equal(slots, io + explicit);
	assert_memory_equal(connections->by_type, by_type, sizeof(by_type));
	assert_int_equal(connections_packet_rate(connections), rate);
}

/* What must hold once both threads have caught up: exactly what is open runs. */
static void check_engine(struct device_rig *rig)
{
	const struct connections *connections = &rig->device->connections;

	for (unsigned i = 0; i < IO_LIMIT; i++) {
		const struct stream_slot *slot = &connections->streams.all[i];
		const struct stream *stream = &rig->rt->producers.streams[i];
		const struct consumer *consumer = &rig->rt->consumers.all[i];

		assert_int_equal(stream->batch != NULL,
				 slot->users[0] || slot->users[1] || slot->users[2]);
		assert_int_equal(stream->spec.connection_id, slot->spec.connection_id);
		assert_int_equal(consumer->watchdog.position != 0, connections->all[i].is_open);
		assert_int_equal(consumer->spec.connection_id,
				 connections->all[i].open.output.connection_id);
	}
}

static void make_a_move(struct game *game)
{
	struct device_rig *rig = game->rig;
	struct seat *seat = &game->seats[roll_below(&game->dice, SEATS)];
	unsigned move = roll_below(&game->dice, 20);

	if (move < 7) {
		open_or_close(game, seat);
	} else if (move < 9) {
		seat->is_fed = false;
	} else if (move < 10) {
		session_of(game, seat->host)->ending = true;
	} else if (move < 14) {
		/* The real-time thread alone, which may not have had the last orders yet. */
		if (move % 2)
			rt_commit(rig->rt);
		feed(game);
		engine_catch_up(rig->rt, rig->now += roll_below(&game->dice, TIMEOUT));
	} else {
		feed(game);
		rig_run_for(rig, roll_below(&game->dice, 2 * RPI));
		check_engine(rig);
	}
}

static void nothing_leaks_and_no_rule_breaks(void **state)
{
	struct device_rig *rig = *state;

	for (uint64_t seed = 1; seed <= SEEDS; seed++) {
		struct game game = { .rig = rig, .dice = { seed } };

		rig_restart(rig, "limits.io_connections=6", "limits.explicit_connections=2");
		for (int i = 0; i < MOVES; i++) {
			make_a_move(&game);
			check_books(rig->device);
		}
		assert_true(game.granted > 50 && game.refused > 50);
		assert_true(rig->device->connections.counts.timeouts > 5);

		rig_run_for(rig, 10 * SECONDS + DEVICE_TICK_NS);
		check_books(rig->device);
		assert_int_equal(connections_open(&rig->device->connections), 0);
		assert_int_equal(rt_next_deadline(rig->rt), TIME_NEVER);
		assert_int_equal(application_read(rig->application, 100, rig->now).status.state,
				 ENIPD_NOT_CONNECTED);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		DEVICE_TEST(nothing_leaks_and_no_rule_breaks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
