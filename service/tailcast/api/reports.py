"""Verification reports."""

from fastapi import APIRouter

router = APIRouter()
