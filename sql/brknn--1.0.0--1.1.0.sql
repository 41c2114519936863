-- Keep this script in step with brknn--1.1.0.sql. CONTRIBUTING.md has the rules.

\echo Use "ALTER EXTENSION brknn UPDATE" to load this file. \quit
