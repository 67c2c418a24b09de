/* Monte Carlo odds for games of chance. Each game draws from its own stream of random numbers. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 800
#endif

#define DECK 52
#define HAND 5

/* A 16-bit xorshift generator. The state must not be zero. */
static unsigned next_random(unsigned *state)
{
    *state ^= (*state << 7) & 0xffffu;
    *state ^= *state >> 9;
    *state ^= (*state << 8) & 0xffffu;
    return *state;
}

/* A number below the limit, without bias: draw just enough bits, and try again if they are too large. */
static int random_below(unsigned *state, unsigned limit)
{
    unsigned mask = 1, drawn;

    while (mask < limit - 1)
        mask = mask << 1 | 1;
    do
        drawn = next_random(state) >> 3 & mask;
    while (drawn >= limit);
    return (int)drawn;
}

static int roll_two(unsigned *state, long *rolls)
{
    int first = 1 + random_below(state, 6);
    int second = 1 + random_below(state, 6);

    ++*rolls;
    return first + second;
}

/* One pass-line bet at craps. Returns whether it won. */
static int play_craps(unsigned *state, long *rolls)
{
    int point = roll_two(state, rolls), total;

    if (point == 7 || point == 11)
        return 1;
    if (point == 2 || point == 3 || point == 12)
        return 0;
    do
        total = roll_two(state, rolls);
    while (total != point && total != 7);
    return total == point;
}

static void track_streak(int won, int *streak, int *longest)
{
    *streak = won ? *streak + 1 : 0;
    if (*streak > *longest)
        *longest = *streak;
}

/* Shuffle just enough of the deck to put a fair hand on top. */
static void deal(unsigned *state, unsigned char *deck)
{
    int i, other;
    unsigned char card;

    for (i = 0; i < HAND; i++) {
        other = i + random_below(state, DECK - i);
        card = deck[other];
        deck[other] = deck[i];
        deck[i] = card;
    }
}

/* A card is its rank times four plus its suit. */
static void rate_hand(const unsigned char *hand, int *pairs, int *highest)
{
    int i, j;

    *pairs = *highest = 0;
    for (i = 0; i < HAND; i++) {
        if (hand[i] >> 2 > *highest)
            *highest = hand[i] >> 2;
        for (j = 0; j < i; j++)
            if (hand[i] >> 2 == hand[j] >> 2)
                ++*pairs;
    }
}

/* Bet one coin on each toss, until broke or at the goal. */
static void gamble(unsigned *state, int *coins, int goal, long *tosses)
{
    while (*coins > 0 && *coins < goal) {
        *coins += next_random(state) & 0x100 ? 1 : -1;
        ++*tosses;
    }
}

int main(void)
{
    unsigned dice = 1, cards = 0xace1u, coin = 2024;
    unsigned char deck[DECK];
    long round, rolls = 0, wins = 0, paired = 0, aces = 0, tosses = 0, ruined = 0;
    int i, won, streak = 0, longest = 0, pairs, highest, coins;

    for (i = 0; i < DECK; i++)
        deck[i] = (unsigned char)i;
    for (round = 0; round < ROUNDS; round++) {
        won = play_craps(&dice, &rolls);
        wins += won;
        track_streak(won, &streak, &longest);

        deal(&cards, deck);
        rate_hand(deck, &pairs, &highest);
        paired += pairs > 0;
        aces += highest == 12;

        coins = 4;
        gamble(&coin, &coins, 12, &tosses);
        ruined += coins == 0;
    }
    printf("craps: %ld wins in %ld rolls, at most %d in a row\n", wins, rolls, longest);
    printf("cards: %ld hands with a pair or better, %ld with an ace\n", paired, aces);
    printf("coins: ruined %ld times in %ld tosses\n", ruined, tosses);
    return 0;
}
