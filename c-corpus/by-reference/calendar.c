/* A billing calendar: converts between day numbers and dates, and finds when each invoice falls due. */
#include <stdio.h>

#ifndef ROUNDS
#define ROUNDS 12
#endif

#define EPOCH_YEAR 2000 /* day 0 is Saturday, 1 January of this year */
#define SATURDAY 5      /* Monday is 0 */

static int is_leap(int year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_in_month(int year, int month)
{
    static const unsigned char lengths[12] = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 };

    return month == 2 && is_leap(year) ? 29 : lengths[month - 1];
}

/* The date of a day number. The weekday is optional. */
static void split_days(int days, int *year, int *month, int *day, int *weekday)
{
    int length;

    if (weekday != NULL)
        *weekday = (days + SATURDAY) % 7;
    for (*year = EPOCH_YEAR; days >= (length = 365 + is_leap(*year)); ++*year)
        days -= length;
    for (*month = 1; days >= (length = days_in_month(*year, *month)); ++*month)
        days -= length;
    *day = days + 1;
}

static void next_day(int *year, int *month, int *day)
{
    if (++*day <= days_in_month(*year, *month))
        return;
    *day = 1;
    if (++*month > 12) {
        *month = 1;
        ++*year;
    }
}

/* The 31st of January plus one month is the last day of February. */
static void add_months(int *year, int *month, int *day, int count)
{
    int last;

    *month += count;
    while (*month > 12) {
        *month -= 12;
        ++*year;
    }
    last = days_in_month(*year, *month);
    if (*day > last)
        *day = last;
}

static int is_holiday(int month, int day)
{
    return (month == 1 && day == 1) || (month == 5 && day == 1) || (month == 12 && (day == 25 || day == 26));
}

/* Move forward by a number of working days, and return how many calendar days that took. */
static int add_working_days(int *year, int *month, int *day, int *weekday, int count)
{
    int elapsed = 0;

    while (count > 0) {
        next_day(year, month, day);
        if (++*weekday == 7)
            *weekday = 0;
        if (*weekday < SATURDAY && !is_holiday(*month, *day))
            count--;
        elapsed++;
    }
    return elapsed;
}

static void widen_range(int value, int *least, int *most)
{
    if (value < *least)
        *least = value;
    if (value > *most)
        *most = value;
}

int main(void)
{
    int year, month, day, weekday, issued, wait;
    int shortest = 999, longest = 0;
    long round, month_ends = 0;
    unsigned check = 0;

    for (round = 0; round < ROUNDS; round++) {
        for (issued = (int)(round % 37); issued < 3000; issued += 37) {
            /* Payment is due in twenty working days... */
            split_days(issued, &year, &month, &day, &weekday);
            wait = add_working_days(&year, &month, &day, &weekday, 20);
            widen_range(wait, &shortest, &longest);
            check = (check * 3 + (unsigned)(year + month * 32 + day)) & 0xffffu;

            /* ...and a reminder goes out three months after that. */
            split_days(issued + wait, &year, &month, &day, NULL);
            add_months(&year, &month, &day, 3);
            if (day == days_in_month(year, month))
                month_ends++;
        }
    }
    split_days(9000, &year, &month, &day, &weekday);
    printf("day 9000 is %d-%02d-%02d, weekday %d\n", year, month, day, weekday);
    printf("waits of %d to %d days, %ld reminders at a month's end, check %u\n", shortest, longest, month_ends,
           check);
    return 0;
}
