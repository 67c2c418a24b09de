/* Runs the SQL script that its argument names, and prints every row and error. Makes a database in the current folder. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sqlite3.h"

#ifndef ROUNDS
#define ROUNDS 1
#endif

#define DATABASE "driver.db"

/* The aggregate digest(...): FNV-1a over the text of all its arguments. */
static void digest_step(sqlite3_context *context, int count, sqlite3_value **values)
{
    unsigned *hash = sqlite3_aggregate_context(context, sizeof *hash);
    int i;

    for (i = 0; i < count; i++) {
        const unsigned char *text = sqlite3_value_text(values[i]);
        for (*hash += 1; text && *text; text++)
            *hash = (*hash ^ *text) * 16777619u;
    }
}

static void digest_final(sqlite3_context *context)
{
    unsigned *hash = sqlite3_aggregate_context(context, sizeof *hash);

    sqlite3_result_text(context, sqlite3_mprintf("%08x", *hash), -1, sqlite3_free);
}

static int by_length(void *unused, int a_size, const void *a, int b_size, const void *b)
{
    (void)unused;
    return a_size != b_size ? a_size - b_size : memcmp(a, b, (size_t)a_size);
}

static void print_rows(sqlite3 *db, sqlite3_stmt *statement)
{
    int status, i;

    /* A statement with parameters gets one value of each type. */
    sqlite3_bind_int64(statement, 1, (sqlite3_int64)1 << 40);
    sqlite3_bind_double(statement, 2, 2.5);
    sqlite3_bind_text(statement, 3, "bound", -1, SQLITE_STATIC);
    sqlite3_bind_blob(statement, 4, "\1\2\3", 3, SQLITE_TRANSIENT);
    while ((status = sqlite3_step(statement)) == SQLITE_ROW) {
        for (i = 0; i < sqlite3_column_count(statement); i++) {
            const unsigned char *text = sqlite3_column_text(statement, i);
            printf("%s%s", i ? "|" : "", text ? (const char *)text : "NULL");
        }
        putchar('\n');
    }
    if (status != SQLITE_DONE)
        printf("error %d: %s\n", sqlite3_extended_errcode(db), sqlite3_errmsg(db));
}

/* Statements are gathered line by line, so that one which does not compile can be stepped over. */
static void run_script(sqlite3 *db, FILE *script)
{
    static char sql[8192];
    sqlite3_stmt *statement;
    size_t used = 0;

    while (fgets(sql + used, (int)(sizeof sql - used), script)) {
        used = strlen(sql);
        if (!sqlite3_complete(sql))
            continue;
        if (sqlite3_prepare_v2(db, sql, -1, &statement, NULL) == SQLITE_OK)
            print_rows(db, statement);
        else
            printf("refused: %s\n", sqlite3_errmsg(db));
        sqlite3_finalize(statement);
        used = 0;
    }
}

static int copy_and_patch(sqlite3 *db)
{
    sqlite3 *copy;
    sqlite3_backup *backup;
    sqlite3_blob *blob;
    char bytes[8] = "";

    sqlite3_open(":memory:", &copy);
    backup = sqlite3_backup_init(copy, "main", db, "main");
    if (!backup || sqlite3_backup_step(backup, -1) != SQLITE_DONE || sqlite3_backup_finish(backup) != SQLITE_OK)
        return 0;
    if (sqlite3_blob_open(copy, "main", "document", "body", 9, 1, &blob) != SQLITE_OK)
        return 0;
    sqlite3_blob_write(blob, "new", 3, 5002);
    sqlite3_blob_read(blob, bytes, 7, 5000);
    printf("blob of %d: %s\n", sqlite3_blob_bytes(blob), bytes);
    sqlite3_blob_close(blob);
    return sqlite3_close(copy) == SQLITE_OK;
}

int main(int argc, char **argv)
{
    FILE *script = argc == 2 ? fopen(argv[1], "r") : NULL;
    sqlite3 *db;
    int round;

    for (round = 0; round < ROUNDS; round++) {
        remove(DATABASE);
        if (!script || sqlite3_open(DATABASE, &db) != SQLITE_OK)
            return EXIT_FAILURE;
        sqlite3_create_function(db, "digest", -1, SQLITE_UTF8, NULL, NULL, digest_step, digest_final);
        sqlite3_create_collation(db, "by_length", SQLITE_UTF8, NULL, by_length);
        rewind(script);
        run_script(db, script);
        if (!copy_and_patch(db) || sqlite3_close(db) != SQLITE_OK)
            return EXIT_FAILURE;
        remove(DATABASE);
    }
    return 0;
}
